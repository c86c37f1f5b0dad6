"""A heater's electrical side: contactor, power controller, and the panel controller that may command it."""

from collections.abc import Set
from dataclasses import dataclass

_WEAK_SHARE = 0.125  # one element of eight


@dataclass
class Panel:
    """A panel-mounted PI controller with its own probe. It knows nothing of airflow or of the contactor."""

    percent_per_k: float
    integral_s: float
    probe_lag_s: float
    probe_offset_k: float
    probe_c: float
    setpoint_c: float | None = None  # None is stopped
    output_percent: float = 0.0
    _integral_percent: float = 0.0

    @property
    def reading_c(self) -> float:
        return self.probe_c + self.probe_offset_k

    def step(self, dt_s: float, temperature_c: float) -> None:
        self.probe_c += (temperature_c - self.probe_c) * dt_s / (self.probe_lag_s + dt_s / 2)
        if self.setpoint_c is None:
            self.output_percent = self._integral_percent = 0.0
            return
        proportional = self.percent_per_k * (self.setpoint_c - self.reading_c)
        wanted = proportional + self._integral_percent
        self.output_percent = min(100.0, max(0.0, wanted))
        if self.output_percent == wanted:
            self._integral_percent += proportional * dt_s / self.integral_s


class Heater:
    """`prefix` starts the names of this heater's faults."""

    def __init__(self, rated_w: float, panel: Panel, prefix: str = "") -> None:
        self.panel = panel
        self.percent = 0.0  # obeyed while the panel is stopped
        self.coil = False
        self.closed = False
        self.power_w = 0.0
        self._rated_w = rated_w
        self._welded, self._stuck, self._open, self._weak = (
            prefix + name for name in ("contactor-welded", "heater-stuck-on", "heater-open", "heater-weak")
        )

    def switch(self, faults: Set[str]) -> None:
        """Bring the contacts and the power up to date."""
        # Contacts can only weld while they touch.
        self.closed = self.coil or (self.closed and self._welded in faults)
        share = (self.percent if self.panel.setpoint_c is None else self.panel.output_percent) / 100
        if faults:
            if self._stuck in faults:
                share = 1.0
            if self._weak in faults:
                share *= _WEAK_SHARE
            if self._open in faults or "power-cut" in faults:
                share = 0.0
        self.power_w = self._rated_w * share if self.closed else 0.0
