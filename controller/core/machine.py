"""Turns a demand into outputs, behind the protection. Batches, tuning and wiring checks all go through it."""

from collections.abc import Mapping
from math import inf

from controller.core.alarms import Alarm
from controller.core.equipment import Equipment
from controller.core.heat import FanLoop, HeatLoop, Pulses
from controller.core.protection.guard import Guard
from controller.core.protection.heater import UNHEATED_RISE_K, HeaterWatch
from controller.core.protection.probes import ProbePair
from controller.core.sensors import MAX_INPUT_AGE_S
from controller.core.signals import Demand, Outputs, Reading, Supply
from controller.core.supply import Supplier

_SETTLED_K = 1.0
_PANEL_SETTLED_K = 3.0  # it holds its own probe, not ours
_AIR_RAMP_PER_S = 0.003
_BEHIND_K, _BEHIND_PACE = 2.0, 0.4
_STEADY_SHARE = 0.01  # a tick of that ramp is no disturbance to the fan's loop
_FAN_HEAT_SHARE = 0.5  # of its power, that ends up in the air; the integral finds the rest
_FAN_SETTLES_S = 10.0
_FAN_WARMTH_K = 8.0
_OVEN_PERCENT_PER_K = 0.5  # a small lab oven's losses; the integral finds the rest


class Machine:
    """Each tick: `observe`, then `actuate`."""

    def __init__(self, equipment: Equipment, start_s: float = 0.0) -> None:
        self._equipment = equipment
        self.guard = Guard(equipment, start_s)
        self._heat, self._oven = HeatLoop(equipment.heater_pid), HeatLoop(equipment.oven_pid)
        self._heat_pulses, self._oven_pulses = Pulses(), Pulses()
        self._fan = FanLoop(equipment.dryer.full_fan_m_s)
        self._supplier = None if equipment.is_plain else Supplier(equipment)
        self.supply = Supply()
        self._intake_k = self._fan_percent_sent = 0.0
        self.wanted = Demand()
        self._last_air_m_s = equipment.dryer.usual_m_s
        self._fan_steady_s = 0.0
        self.time_s = start_s - 1
        self.dt_s = 1.0
        self.interrupted = False
        self.settled_s = 0.0
        self.energy_kwh = 0.0

    @property
    def air_m_s(self) -> float:
        """The best knowledge of the air through the column."""
        if self.interrupted:
            return 0.0
        measured = self.guard.sensors.values.get("airflow")
        if measured is not None:
            return measured if measured > self._equipment.limits.min_air_m_s / 5 else 0.0
        sensed = "airflow_switch" in self.guard.sensors.values
        return self.wanted.air_m_s if self.guard.airflow.moving or not sensed else 0.0

    @property
    def trusted(self) -> dict[str, float]:
        """The screened values, with "inlet" and "oven" standing for the probe in use."""
        values = dict(self.guard.sensors.values)
        for role, pair in ("inlet", self.guard.inlet), ("oven", self.guard.oven_probe):
            if pair.value_c is None:
                values.pop(role, None)
            else:
                values[role] = pair.value_c
        return values

    def observe(self, time_s: float, readings: Mapping[str, Reading], restarted: bool = False) -> list[Alarm]:
        """Take in the readings. Returns the alarms that are new."""
        self.dt_s, self.time_s = max(time_s - self.time_s, 1e-3), time_s
        self.interrupted = restarted or self.dt_s > MAX_INPUT_AGE_S
        alarms = []
        if self.interrupted:
            self.guard.expected.follow(self.dt_s, 0.0, 0.0, 0.0)
            alarms.append(self.guard.after_gap(time_s, self.dt_s, restarted))
            if alarms[0].trips:
                self.guard.trip(alarms[0])
        self.guard.sensors.update(time_s, readings)
        return alarms + self.guard.inspect(time_s, self.step_s, self.wanted)

    def actuate(self, demand: Demand) -> Outputs:
        guard, roles = self.guard, self._equipment.roles
        demand = self._within_limits(Demand(oven_c=demand.oven_c, air_c=demand.air_c) if guard.trips else demand)
        guard.permit(demand)
        air_m_s = self._air_for(demand)
        steady = abs(air_m_s - self.wanted.air_m_s) <= _STEADY_SHARE * air_m_s and guard.airflow.proven
        steady = steady and guard.fan_heat.share == 1  # or the fan's loop would undo the slowing
        self._fan_steady_s = self._fan_steady_s + self.step_s if steady else 0.0
        self.wanted = demand._replace(air_m_s=air_m_s)

        k_per_percent = self._equipment.dryer.rise_k(self.air_m_s, guard.inlet.value_c or guard.room_c) / 100
        if self._supplier:
            k_per_percent /= self._supply_air(self._supplier, demand, k_per_percent)
        heater = self._heater_percent(demand, k_per_percent) if "heater" in roles else None
        oven = self._oven_percent(demand) if "oven_heater" in roles else None
        air_set_c = _panel_c(demand.air_c, guard.heater, guard.inlet) if "heater_setpoint" in roles else None
        oven_set_c = _panel_c(demand.oven_c, guard.oven, guard.oven_probe) if "oven_setpoint" in roles else None
        panel_k = 0.0 if air_set_c is None else max(air_set_c - guard.room_c - UNHEATED_RISE_K, 0.0)
        air_k = panel_k if heater is None else heater * k_per_percent + self._intake_k
        guard.expected.follow(self.step_s, heater, air_k, oven)
        band_k = _SETTLED_K if "heater" in roles else _PANEL_SETTLED_K
        on_target = demand.air_c is not None and abs((guard.inlet.value_c or 0.0) - demand.air_c) <= band_k
        self.settled_s = self.settled_s + self.step_s if on_target and guard.airflow.proven else 0.0

        switched = self._equipment.switched
        outputs = Outputs(
            heater=self._heat_pulses.next(heater or 0.0) if "heater" in switched else round(heater or 0.0, 1),
            heater_setpoint=air_set_c,
            heater_contactor=guard.heater.armed,
            fan=self._fan_percent(air_m_s),
            tempering_timer=demand.tempering_timer,
            oven_heater=self._oven_pulses.next(oven or 0.0) if "oven_heater" in switched else round(oven or 0.0, 1),
            oven_setpoint=oven_set_c,
            oven_contactor=guard.oven.armed,
        )
        if self._supplier:
            self._fan_percent_sent = outputs.fan
            pulsed, damper, pad, steam = self.supply
            outputs = outputs._replace(pulser=pulsed, recycle_damper=damper, pad_pump=pad, steam_valve=steam)
        self.energy_kwh += self._power_w(outputs, k_per_percent) * self.step_s / 3.6e6
        return outputs

    @property
    def step_s(self) -> float:
        """The time that was spent in control: nothing is learnt from, or timed across, a gap."""
        return 1.0 if self.interrupted else self.dt_s

    def _within_limits(self, demand: Demand) -> Demand:
        """Recipes and plans are checked where they enter. This is the second line."""
        limits = self._equipment.limits
        if demand.air_c is not None and demand.air_c > limits.max_air_c:
            demand = demand._replace(air_c=limits.max_air_c)
        if demand.oven_c is not None and demand.oven_c > limits.max_oven_c:
            demand = demand._replace(oven_c=limits.max_oven_c)
        return demand

    def _air_for(self, demand: Demand) -> float:
        if demand.air_m_s > 0 and self.guard.airflow.tested:
            self._last_air_m_s = self._ramped_m_s(demand)
        elif not self.guard.hot:
            return 0.0
        if "fan" in self._equipment.switched:
            return self._equipment.dryer.usual_m_s
        safe_m_s = self._equipment.unloaded_m_s(0, self.supply.pulsed)
        return max(self._last_air_m_s * self.guard.fan_heat.share, min(self._last_air_m_s, safe_m_s))

    def _ramped_m_s(self, demand: Demand) -> float:
        last_m_s = self._last_air_m_s
        step_m_s = _AIR_RAMP_PER_S * self.step_s * last_m_s
        if self.guard.heater.armed:
            # The elements answer far more slowly than the fan, so a sudden change of air would throw the temperature.
            # A panel controller is not told of the change at all, and is given more time once it falls behind.
            is_behind = self.guard.inlet.hottest_c > (demand.air_c or inf) + _BEHIND_K
            least_m_s = last_m_s - step_m_s * (_BEHIND_PACE if is_behind else 1)
            return min(max(demand.air_m_s, least_m_s), last_m_s + step_m_s)
        # A slow fan gives less than its share, so it nears the trip only as fast as its loop can learn that.
        safe_m_s = self._equipment.unloaded_m_s(0, demand.supply.pulsed)
        return max(demand.air_m_s, min(last_m_s - step_m_s, safe_m_s) if self.guard.airflow.proven else safe_m_s)

    def _supply_air(self, supplier: Supplier, demand: Demand, k_per_percent: float) -> float:
        """Returns the gas's heat capacity, over air's."""
        guard, dryer = self.guard, self._equipment.dryer
        fan_k = 100 * k_per_percent * dryer.fan_w * (self._fan_percent_sent / 100) ** 3 / dryer.heater_w
        if guard.heater.armed and demand.air_c is not None and guard.inlet.value_c is not None:
            fan_share = fan_k / max(demand.air_c - guard.room_c, 1.0)
            over_k = guard.inlet.value_c - demand.air_c
            supplier.move_damper(self.step_s, demand.supply.recycle_percent, fan_share, over_k)
        else:
            supplier.shut_damper()
        supplier.switch(demand, self.wanted.air_m_s > 0, guard.steam.is_open)
        supplier.follow(self.step_s, (guard.inlet.value_c or guard.room_c) - guard.room_c, guard.room_c)
        self.supply, self._intake_k = supplier.applied, supplier.intake_k
        self.wanted = self.wanted._replace(supply=self.supply)
        return supplier.capacity

    def _fan_percent(self, air_m_s: float) -> float:
        if "fan" in self._equipment.switched:
            return 100.0 if air_m_s > 0 else 0.0
        if not self.guard.airflow.proven:
            self._fan.restart()
        measured = self.guard.sensors.values.get("airflow") if self._fan_steady_s >= _FAN_SETTLES_S else None
        if measured is not None and self.supply.pulsed:
            measured /= self._equipment.mean_m_s(1.0, pulsed=True)
        most_c = max((self.wanted.air_c or -inf) + _PANEL_SETTLED_K, self.guard.room_c + _FAN_WARMTH_K)
        return self._fan.speed(self.step_s, air_m_s, measured, self.guard.inlet.hottest_c > most_c)

    def _heater_percent(self, demand: Demand, k_per_percent: float) -> float:
        measured_c = self.guard.inlet.value_c
        if not self.guard.heater.armed or demand.air_c is None or measured_c is None:
            self._heat.rest()
            return 0.0
        if demand.heater_percent is not None:
            return min(max(demand.heater_percent, 0.0), 100.0) if measured_c < demand.air_c else 0.0
        dryer = self._equipment.dryer
        fan_heat_w = _FAN_HEAT_SHARE * dryer.fan_w * (self.wanted.air_m_s / dryer.full_fan_m_s) ** 3
        rise_k = demand.air_c - self.guard.room_c - self._intake_k
        feed_forward = rise_k / k_per_percent - 100 * fan_heat_w / dryer.heater_w
        scale = self._equipment.mean_m_s(self.wanted.air_m_s, self.supply.pulsed) / dryer.usual_m_s
        setpoint_c = demand.air_c - self.guard.inlet.nudge_k
        return self._heat.power(self.step_s, setpoint_c, measured_c, feed_forward, scale)

    def _oven_percent(self, demand: Demand) -> float:
        measured_c = self.guard.oven_probe.value_c
        if not self.guard.oven.armed or demand.oven_c is None or measured_c is None:
            self._oven.rest()
            return 0.0
        feed_forward = (demand.oven_c - self.guard.room_c) * _OVEN_PERCENT_PER_K
        nudged_c = demand.oven_c - self.guard.oven_probe.nudge_k
        # A probe that is already so far short is better moved by the power that it asks for.
        setpoint_c = nudged_c if measured_c > nudged_c else demand.oven_c
        return self._oven.power(self.step_s, setpoint_c, measured_c, feed_forward)

    def _power_w(self, outputs: Outputs, k_per_percent: float) -> float:
        """The meter's reading, or else what the outputs and the nameplates come to."""
        guard, dryer = self.guard, self._equipment.dryer
        if "power" in guard.sensors.values:
            return guard.sensors.values["power"]
        heater, oven = outputs.heater, outputs.oven_heater
        if outputs.heater_setpoint is not None:
            heater = min(max((outputs.heater_setpoint - guard.room_c) / k_per_percent, 0.0), 100.0)
        if outputs.oven_setpoint is not None:
            oven = max(outputs.oven_setpoint - guard.room_c, 0.0) * _OVEN_PERCENT_PER_K
        return (heater * dryer.heater_w + oven * dryer.oven_w) / 100 + dryer.fan_w * (outputs.fan / 100) ** 3


def _panel_c(wanted_c: float | None, watch: HeaterWatch, probes: ProbePair) -> float | None:
    """The setpoint for a panel controller, which is stopped while its contactor is open."""
    return wanted_c - probes.nudge_k if watch.armed and wanted_c is not None else None
