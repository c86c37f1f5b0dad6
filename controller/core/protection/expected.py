"""A rough picture of what the power that was sent should be doing: a witness for a probe that has no spare."""

_OVEN_K_PER_PERCENT = 1.5
_OVEN_LAG_S = 1800.0


class Expected:
    def __init__(self, heater_lag_s: float) -> None:
        self._heater_lag_s = heater_lag_s
        self.heater_percent: float | None = None  # None where a panel controller chooses it
        self.oven_percent: float | None = None
        self.air_rise_k = 0.0
        self.oven_rise_k = 0.0

    def follow(self, dt_s: float, heater_percent: float | None, air_k: float, oven_percent: float | None) -> None:
        """`air_k` is the rise at which the air would settle."""
        self.heater_percent, self.oven_percent = heater_percent, oven_percent
        oven_k = (oven_percent or 0.0) * _OVEN_K_PER_PERCENT
        self.air_rise_k += (air_k - self.air_rise_k) * dt_s / (dt_s + self._heater_lag_s)
        self.oven_rise_k += (oven_k - self.oven_rise_k) * dt_s / (dt_s + _OVEN_LAG_S)
