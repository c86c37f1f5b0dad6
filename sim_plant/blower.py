"""The fan, and the airflow at which its pressure meets the duct's and the bed's."""

from math import sqrt

from sim_plant.design import Design

_VISCOUS_SHARE = 0.15  # of a fixed bed's pressure drop at fluidization; Ergun's equation for 3.5 mm kernels
_HOT_SHARE = 0.3  # of the duct's resistance, that lies after the heater
_RESTRICTED_RESISTANCE = 3.0


class Blower:
    def __init__(self, design: Design) -> None:
        self._design = design
        self.speed = 0.0  # the drive's output, 0 to 1
        self.power_w = 0.0  # electrical
        self.work_w = 0.0  # the part of it that goes with moving air
        self.air_m_s = 0.0  # superficial, at the distributor
        self.bed_pa = 0.0
        self._delivery = 1.0  # falls to 0 as a stalled fan coasts down, or a duct closes

    def step(
        self,
        dt_s: float,
        demand: float,
        cut_off: bool,
        restricted: bool,
        expansion: float,
        bed_pa: float,
        lifts_m_s: float,
    ) -> None:
        """`expansion` is hot air's volume over cold air's. The bed weighs `bed_pa`, and fluidizes at `lifts_m_s`."""
        design = self._design
        ramp = dt_s / design.fan_ramp_s
        self.speed = speed = min(max(demand, self.speed - ramp), self.speed + ramp)
        if cut_off:
            self._delivery = max(0.0, self._delivery - dt_s / design.fan_coast_s)
        elif self._delivery < 1:
            self._delivery = min(1.0, self._delivery + ramp)
        turning = speed * self._delivery
        self.power_w = design.fan_w * (0.1 * speed + 0.9 * turning**3)
        if turning < 1e-3:
            self.air_m_s = self.bed_pa = self.work_w = 0.0
            return
        self.work_w = self.power_w * self._delivery * min(1.0, 3 * turning)

        # The fan's head goes on duct × velocity², and on the bed: by Ergun's law until the air carries its weight.
        head_pa = design.fan_shutoff_pa * turning**2
        duct = design.fan_shutoff_pa * (1 + _HOT_SHARE * (expansion - 1)) / (design.full_fan_m_s * expansion) ** 2
        if restricted:
            duct *= _RESTRICTED_RESISTANCE
        if head_pa - bed_pa >= duct * lifts_m_s**2:
            self.air_m_s, self.bed_pa = sqrt((head_pa - bed_pa) / duct), bed_pa
        else:
            linear, square = bed_pa * _VISCOUS_SHARE / lifts_m_s, bed_pa * (1 - _VISCOUS_SHARE) / lifts_m_s**2
            self.air_m_s = air_m_s = 2 * head_pa / (linear + sqrt(linear**2 + 4 * (duct + square) * head_pa))
            self.bed_pa = (linear + square * air_m_s) * air_m_s
