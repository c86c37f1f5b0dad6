"""The loops that hold a temperature and an air velocity."""

from simple_pid import PID

from controller.core.equipment import Tuning

_MAX_STEP_S = 3.0  # simple-pid would integrate a whole stall
_SLOPE_FILTER_S = 5.0
_NEAR_K = 0.7
_FAN_TRIM_PER_S = 0.12
_MAX_FAN_TRIM, _LEAST_STARTING_TRIM = 0.35, -0.05
_FAN_HEATS_PERCENT = 70.0


class HeatLoop:
    """PID on top of a feed-forward. simple-pid sees neither that nor saturation, so this decides when it integrates."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._pid = PID(sample_time=None)
        self._last_c: float | None = None
        self._slope_k_s = 0.0
        self._power = 0.0

    def rest(self) -> None:
        """The heat is off. The integral keeps what it has learnt, and learns nothing from the cold probe."""
        self._last_c, self._power = None, 0.0

    def power(self, dt_s: float, setpoint_c: float, measured_c: float, feed_forward: float, scale: float = 1) -> float:
        """Percent of full power. `scale` raises the gain where more air dilutes the heat."""
        dt_s = min(dt_s, _MAX_STEP_S)
        starting = self._last_c is None
        slope = 0.0 if self._last_c is None else (measured_c - self._last_c) / dt_s
        self._slope_k_s += (
            (slope - self._slope_k_s) * dt_s / (dt_s + max(_SLOPE_FILTER_S, self._tuning.derivative_s / 4))
        )
        self._last_c = measured_c
        feed_forward = min(max(feed_forward, 0.0), 100.0)
        kp = self._tuning.kp * scale
        ki = kp / self._tuning.integral_s if self._may_integrate(setpoint_c - measured_c) else 0.0
        self._pid.tunings = kp, ki, 0.0
        self._pid.setpoint = setpoint_c
        # simple-pid's own derivative is unfiltered, and kicks after a rest.
        damping = 0.0 if starting else kp * self._tuning.derivative_s * self._slope_k_s
        correction: float = self._pid(measured_c, dt=dt_s) or 0.0
        self._power = min(max(feed_forward + correction - damping, 0.0), 100.0)
        return self._power

    def _may_integrate(self, error_k: float) -> bool:
        if (self._power >= 100 and error_k > 0) or (self._power <= 0 and error_k < 0):
            return False
        # The error of an approach that is already closing would come back as overshoot.
        closing = self._slope_k_s / error_k > 0.5 / self._tuning.integral_s if error_k else False
        return abs(error_k) < _NEAR_K or not closing


class FanLoop:
    """Speed in proportion to the velocity asked for, slowly trimmed by the anemometer."""

    def __init__(self, full_m_s: float) -> None:
        self._full_m_s = full_m_s
        self._trim = 0.0

    def restart(self) -> None:
        """A frozen anemometer may have wound the trim so far down that the airflow could never be proven."""
        self._trim = max(self._trim, _LEAST_STARTING_TRIM)

    def speed(self, dt_s: float, wanted_m_s: float, measured_m_s: float | None, is_too_warm: bool) -> float:
        """Percent. Pass no measurement while the fan is ramping."""
        if wanted_m_s > 0 and measured_m_s is not None:
            short = 1 - measured_m_s / wanted_m_s
            if is_too_warm and self._percent(wanted_m_s) > _FAN_HEATS_PERCENT:
                short = min(short, 0.0)  # a fan that strains against a restricted duct is a heater too
            self._trim += _FAN_TRIM_PER_S * min(dt_s, _MAX_STEP_S) * short
            self._trim = min(max(self._trim, -_MAX_FAN_TRIM), _MAX_FAN_TRIM)
        return self._percent(wanted_m_s)

    def _percent(self, wanted_m_s: float) -> float:
        return min(round(100 * wanted_m_s / self._full_m_s * (1 + self._trim), 1), 100.0)


class Pulses:
    """Time-proportions a relay, one tick at a time, carrying over what is owed."""

    def __init__(self) -> None:
        self._owed = 0.0

    def next(self, power: float) -> float:
        if power <= 0:
            self._owed = 0.0
            return 0.0
        self._owed += power
        pulse = 100.0 if self._owed >= 50 else 0.0
        self._owed -= pulse
        return pulse
