"""The operator's weighings and samples, numbered, on their way into the estimator."""

from collections import deque
from math import isfinite

from controller.core.commands import Sample, Weighing
from controller.core.estimator import Estimator

MAX_ENTRIES = 1000
_STEADY_TICKS = 3
_STEADY_G = 0.3


class Entries:
    def __init__(self, estimator: Estimator, load_kg: float) -> None:
        self._estimator = estimator
        self._least_g = 250 * load_kg  # a quarter of the load: anything lighter is an empty pan
        self._recent_g: deque[float] = deque(maxlen=_STEADY_TICKS)
        self.balance_kg: float | None = None
        self.count = 0

    def watch_balance(self, mass_g: float | None, weighing: bool) -> None:
        """Keep the last steady load, since the operator confirms only once the grain is back in its place."""
        if not weighing:
            self.balance_kg = None
        if not weighing or mass_g is None or mass_g < self._least_g:
            self._recent_g.clear()
            return
        self._recent_g.append(mass_g)
        if len(self._recent_g) == _STEADY_TICKS and max(self._recent_g) - min(self._recent_g) <= _STEADY_G:
            self.balance_kg = sum(self._recent_g) / _STEADY_TICKS / 1000

    def add(self, entry: Weighing | Sample) -> str | None:
        """Returns the query, if the entry is not believed."""
        self.count += 1
        if self.count > MAX_ENTRIES:
            return f"a run takes at most {MAX_ENTRIES} entries"
        if isinstance(entry, Weighing):
            if not (isfinite(entry.mass_kg) and entry.mass_kg > 0):
                return "a mass must be above zero"
            return self._estimator.weigh(self.count, entry.mass_kg, entry.insist, spilt=entry.spilt)
        numbers = entry.moisture_db, entry.sigma_db, entry.age_s, entry.removed_kg
        if not all(isfinite(number) and number >= 0 for number in numbers):
            return "a sample's figures cannot be negative"
        return self._estimator.sample(
            self.count, entry.moisture_db, entry.sigma_db, entry.age_s, entry.insist, entry.removed_kg
        )
