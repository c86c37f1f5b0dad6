"""The account of water or energy that every model keeps, so that one test can audit them all."""

from typing import NamedTuple


class Balance(NamedTuple):
    """`entered` and `left` are summed at the boundary. `stored` is the change in what is held, from the state alone."""

    entered: float
    left: float
    stored: float

    @property
    def error_percent(self) -> float:
        """What is unaccounted for, as a share of the largest term.

        >>> Balance(entered=100, left=60, stored=39).error_percent
        1.0
        """
        return 100 * abs(self.entered - self.left - self.stored) / max(*map(abs, self), 1e-300)


class Balances(NamedTuple):
    water_kg: Balance | None
    energy_j: Balance | None  # None in a model that holds its temperature fixed
