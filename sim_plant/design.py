"""The rig that is simulated."""

from dataclasses import dataclass, fields
from math import inf, pi

from models.errors import ModelError

_MAY_BE_ZERO = ("fan_w", "fan_heat_share", "soak_share", "probe_tolerance_k", "room_c", "room_swing_k")


@dataclass(frozen=True)
class Design:
    """The defaults are the rig of Golmohammadi, Assar and Rajabi-Hamane (2012).

    The paper gives the column, the heater, the blower's rating and the probes' tolerance. The rest is assumed.
    Metal and losses are stated for a 19 cm column and an 800 W oven, and grow with the column's cross-section and the
    oven's power.
    """

    diameter_m: float = 0.19
    heater_w: float = 4000.0
    fan_w: float = 3000.0
    oven_w: float = 800.0
    full_fan_m_s: float = 4.5  # superficial, with cold air and no grain

    fan_shutoff_pa: float = 12000.0
    fan_ramp_s: float = 8.0  # from rest to full speed
    fan_coast_s: float = 2.0  # until the air stops, when the belt breaks
    fan_heat_share: float = 0.6  # of its electrical power, that ends up in the air

    element_lag_s: float = 50.0  # at half of the full airflow
    element_rise_k: float = 200.0  # above the air, at that airflow and full power
    soak_share: float = 0.25  # of what the elements shed in still air, that reaches the distributor

    duct_j_k: float = 2000.0  # duct, cone and distributor: 4 kg of steel
    duct_air_w_k: float = 18.0  # at half of the full airflow
    duct_loss_w_k: float = 1.5
    wall_j_k: float = 1200.0  # the column above the distributor
    wall_air_w_k: float = 6.0
    wall_loss_w_k: float = 2.0

    oven_j_k: float = 13000.0
    oven_lag_s: float = 60.0
    oven_loss_w_k: float = 4.0

    probe_lag_s: float = 3.0
    probe_tolerance_k: float = 1.0
    probe_step_k: float = 0.1

    room_c: float = 25.0  # of the average room
    room_rh_percent: float = 50.0
    room_swing_k: float = 1.5  # amplitude over a day; at 0 the room's air is constant

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if not (0 < value < inf or (value == 0 and name in _MAY_BE_ZERO)):
                raise ModelError(f"a simulated rig cannot have {name} = {value}. Give a positive number.")

    @property
    def area_m2(self) -> float:
        return pi * self.diameter_m**2 / 4

    @property
    def size(self) -> float:
        """The cross-section, relative to the published column's."""
        return (self.diameter_m / 0.19) ** 2
