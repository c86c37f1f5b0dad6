"""What goes into the tick and what comes out, by role."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

# Each role with its unit. "" is a switch: 1 for on or closed, 0 for off.
INPUT_ROLES: Mapping[str, str] = {
    "inlet": "C",
    "inlet_spare": "C",
    "bed": "C",
    "exhaust": "C",
    "oven": "C",
    "oven_spare": "C",
    "room": "C",
    "room_humidity": "%",
    "exhaust_humidity": "%",
    "airflow": "m/s",
    "airflow_switch": "",
    "fan_speed": "%",
    "pressure_drop": "Pa",
    "mass": "g",
    "power": "W",
}
OUTPUT_ROLES: Mapping[str, str] = {
    "heater": "%",
    "heater_setpoint": "C",
    "heater_contactor": "",
    "fan": "%",
    "tempering_timer": "",
    "oven_heater": "%",
    "oven_setpoint": "C",
    "oven_contactor": "",
}
# These carry the mains to a heater, so the device must drop them by itself when the tick stops asking.
LEASED_ROLES = ("heater_contactor", "oven_contactor")

Place = Literal["bench", "column", "oven"]
"""Where the grain is. On the bench and in the oven it is sealed."""

GOOD = "good"


class Reading(NamedTuple):
    """The latest word from one channel. An output has one too: what its device last confirmed."""

    value: float | None
    quality: str = GOOD  # anything else names what is wrong, and comes without a value
    age_s: float = 0.0


class Demand(NamedTuple):
    """What a stage, or a commissioning test, wants of the rig. The defaults are nothing."""

    air_m_s: float = 0.0
    air_c: float | None = None
    oven_c: float | None = None
    tempering_timer: bool = False
    heater_percent: float | None = None  # open loop, for tuning; `air_c` is then only the ceiling


class Outputs(NamedTuple):
    """One value per output role. The defaults are everything off."""

    heater: float = 0.0
    heater_setpoint: float | None = None  # for a panel controller; None stops it
    heater_contactor: bool = False
    fan: float = 0.0
    tempering_timer: bool = False
    oven_heater: float = 0.0
    oven_setpoint: float | None = None
    oven_contactor: bool = False
