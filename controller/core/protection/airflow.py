"""No heat without proven airflow."""

from collections.abc import Iterator, Mapping

from controller.core.alarms import Alarm

_PROOF_S = 3.0
_START_S = 30.0  # a drive's ramp
_COAST_S = 90.0  # a large wheel's run-down
_PROVEN_SHARE = 0.75
_LOST_SHARE = 0.6
_PULSE_LAG_S = 8.0
_TROUGH_SHARE = 0.33  # an anemometer that lags by a second falls to 0.44 of the mean between pulses
_SWING_PER_SHUT, _UNPULSED_S = 0.2, 30.0


class Pulsation:
    """Reads pulsed air as its mean, unless it falls further than it does between pulses."""

    def __init__(self, shut_share: float) -> None:
        self._least_swing = _SWING_PER_SHUT * shut_share
        self._mean_m_s = self._last_m_s = self._even_s = 0.0

    @property
    def has_stopped(self) -> bool:
        return self._even_s >= _UNPULSED_S

    def mean_m_s(self, dt_s: float, screened_m_s: float, newest_m_s: float) -> float:
        if screened_m_s < _TROUGH_SHARE * self._mean_m_s:
            self._mean_m_s = screened_m_s
        self._mean_m_s += (screened_m_s - self._mean_m_s) * dt_s / (dt_s + _PULSE_LAG_S)
        is_even = abs(newest_m_s - self._last_m_s) < self._least_swing * self._mean_m_s
        self._last_m_s, self._even_s = newest_m_s, self._even_s + dt_s if is_even else 0.0
        return self._mean_m_s


class AirflowWatch:
    """A sensor proves airflow only once it has been seen to say "none": a bridged switch always says "flow"."""

    def __init__(self, min_m_s: float) -> None:
        self._min_m_s = min_m_s
        self.tested = False
        self.proven = False
        self.moving = False
        self._fan_on = False
        self._fan_since_s = 0.0
        self._flowing_s = 0.0
        self._reached_m_s = 0.0

    def forget(self) -> None:
        """Ask for the proof again, after a gap or a cleared trip."""
        self.proven = False
        self._fan_since_s = self._flowing_s = self._reached_m_s = 0.0

    def update(
        self, dt_s: float, values: Mapping[str, float], wanted_m_s: float, speed_is_set: bool
    ) -> Iterator[Alarm]:
        """`wanted_m_s` is what the fan was last told. A fan on a plain relay has no set speed to compare with."""
        if self._fan_on != (wanted_m_s > 0):
            self._fan_on = wanted_m_s > 0
            self.forget()
        self._fan_since_s += dt_s
        velocity, switch = values.get("airflow"), values.get("airflow_switch")
        if velocity is None and switch is None:
            self.proven = self.moving = False
            self._flowing_s = 0.0
            return
        self.moving = (velocity or 0.0) >= self._min_m_s / 2 or (switch or 0.0) > 0.5
        if not self._fan_on:
            self.tested = self.tested or not self.moving
            if self.moving and self._fan_since_s > _COAST_S:
                yield Alarm("airflow-sensor-stuck")
            return

        flowing = switch is None or switch > 0.5
        if velocity is not None:
            # The reference follows the air up, and the command down, so that a change of speed is no loss.
            reached = max(self._reached_m_s, velocity)
            self._reached_m_s = min(reached, wanted_m_s) if speed_is_set else reached
            needed = _LOST_SHARE * self._reached_m_s if self.proven else _PROVEN_SHARE * wanted_m_s * speed_is_set
            flowing = flowing and velocity >= max(needed, self._min_m_s)
        self._flowing_s = self._flowing_s + dt_s if flowing else 0.0
        if not flowing and (self.proven or self._fan_since_s > _START_S):
            yield Alarm("airflow-lost", "the switch is open" if switch == 0 else f"{velocity or 0:.1f} m/s")
        self.proven = self._flowing_s >= _PROOF_S
