"""The range that a correlation was made for, as data that code checks."""

from typing import NamedTuple

from models.errors import ModelError


class Span(NamedTuple):
    what: str
    low: float
    high: float
    unit: str
    of: str

    def warnings(self, value: float) -> list[str]:
        """
        >>> Span("air at", 40, 60, "°C", "this fit").warnings(70)
        ['air at 70 °C is outside the 40 to 60 °C of this fit']
        """
        slack = 1e-9 * abs(self.high)
        if self.low - slack <= value <= self.high + slack:
            return []
        unit = f" {self.unit}".rstrip()
        return [f"{self.what} {value:.4g}{unit} is outside the {self.low:g} to {self.high:g}{unit} of {self.of}"]


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < float("inf"):
            raise ModelError(f"{name} must be above zero, and is {value:g}.")
