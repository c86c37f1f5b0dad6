"""A rotary valve that chops the airflow."""

from math import exp, floor
from random import Random

from sim_plant.blower import Blower
from sim_plant.design import Design
from sim_plant.sensors import AIRFLOW_LAG_S

_SHUT_POWER_SHARE = 0.4  # what a centrifugal fan takes against a shut valve


class Pulser:
    def __init__(self, design: Design, seed: int) -> None:
        random = Random(f"pulser {seed}")
        self.motor = False
        self._open_share = design.pulse_open_share
        self._period_s = design.pulse_period_s * random.uniform(1.005, 1.02)  # the motor slips
        self._turns = random.random()  # each turn starts with the valve open

    def chop(self, dt_s: float, blower: Blower) -> tuple[float, bool]:
        """Turn for one step, and bring the blower's figures down to their means over a cycle.

        Returns the steady flow that would move a lagging gauge just as this step's pulses did, as a multiple of that
        mean, and whether the valve ends the step open.
        """
        share, start = self._open_share, self._turns
        end = start + dt_s / self._period_s
        lag = AIRFLOW_LAG_S / self._period_s
        felt = 0.0
        for turn in range(floor(end) + 1):
            opened, shut = max(start, turn), min(end, turn + share)
            if shut > opened:
                felt += exp((shut - end) / lag) - exp((opened - end) / lag)
        felt /= max(1 - exp((start - end) / lag), 1e-300)
        self._turns = end % 1

        blower.air_m_s *= share
        blower.bed_pa *= share
        load = share + _SHUT_POWER_SHARE * (1 - share)
        blower.power_w *= load
        blower.work_w *= load
        return felt / share, self._turns < share
