"""What the tick knows of the rig: its size, its limits and which roles are fitted. Nothing of ports or devices."""

from dataclasses import dataclass
from math import pi
from typing import Annotated

from pydantic import Field, StrictBool

from controller.core.quantities import Duration, Length, Percent, Power, Temperature, TemperatureStep, Velocity
from controller.core.settings import Settings, within


class Dryer(Settings):
    diameter_m: Annotated[Length, within(0.02, 5, "m")] = Field(0.19, alias="column_diameter")
    heater_w: Annotated[Power, within(10, 1e6, "W")] = Field(4000.0, alias="heater_power")
    fan_w: Annotated[Power, within(0, 1e6, "W")] = Field(3000.0, alias="fan_power")
    oven_w: Annotated[Power, within(10, 1e5, "W")] = Field(800.0, alias="oven_power")
    full_fan_m_s: Annotated[Velocity, within(0.1, 30, "m/s")] = Field(4.5, alias="full_fan_velocity")
    usual_m_s: Annotated[Velocity, within(0.05, 20, "m/s")] = Field(2.2, alias="usual_velocity")

    @property
    def area_m2(self) -> float:
        return pi * self.diameter_m**2 / 4


class Room(Settings):
    """Assumed where no sensor measures it."""

    temperature_c: Annotated[Temperature, within(-20, 50, "C")] = Field(25.0, alias="temperature")
    rh_percent: Annotated[Percent, within(1, 100, "%")] = Field(50.0, alias="humidity")


class Limits(Settings):
    max_air_c: Annotated[Temperature, within(30, 200, "C")] = Field(80.0, alias="max_air_temperature")
    max_oven_c: Annotated[Temperature, within(30, 200, "C")] = Field(80.0, alias="max_oven_temperature")
    overshoot_k: Annotated[TemperatureStep, within(3, 20, "K")] = Field(6.0, alias="trip_above_setpoint")
    min_air_m_s: Annotated[Velocity, within(0.02, 10, "m/s")] = Field(1.0, alias="min_air_velocity")
    cool_c: Annotated[Temperature, within(20, 80, "C")] = Field(40.0, alias="cool_temperature")
    run_on_s: Annotated[Duration, within(10, 1800, "s")] = Field(60.0, alias="fan_run_on")
    prompt_s: Annotated[Duration, within(60, 172800, "s")] = Field(43200.0, alias="max_prompt_wait")
    resume_unattended: StrictBool = False


class Tuning(Settings):
    """A PID loop whose output is in percent of full power."""

    kp: Annotated[float, within(0.01, 1000, "% per K")]
    integral_s: Annotated[Duration, within(1, 36000, "s")] = Field(alias="integral_time")
    derivative_s: Annotated[Duration, within(0, 3600, "s")] = Field(0.0, alias="derivative_time")


@dataclass(frozen=True)
class Equipment:
    dryer: Dryer
    room: Room
    limits: Limits
    heater_pid: Tuning
    oven_pid: Tuning
    roles: frozenset[str]
    switched: frozenset[str] = frozenset()  # percent roles that are wired to a relay, and so are on or off

    @property
    def has_oven(self) -> bool:
        return bool(self.roles & {"oven_heater", "oven_setpoint"})
