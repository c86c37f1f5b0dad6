"""A rig file's `[estimator]`: how far each measurement can be trusted. Errors are standard deviations."""

from typing import Annotated

from pydantic import Field

from controller.core.quantities import Duration, Mass, Percent, TemperatureStep
from controller.core.settings import Settings, within

Lag = Annotated[Duration, within(10, 86400, "s")]
Share = Annotated[Percent, within(0.001, 100, "%")]


class EstimatorSettings(Settings):
    weighing_kg: Annotated[Mass, within(1e-6, 10, "kg")] = Field(0.0005, alias="weighing_error")
    load_kg: Annotated[Mass, within(1e-6, 100, "kg")] | None = Field(None, alias="load_error")  # else a weighing's
    probe_k: Annotated[TemperatureStep, within(0.01, 20, "K")] = Field(1.0, alias="temperature_error")
    humidity_percent: Share = Field(2.0, alias="humidity_error")
    pressure_percent: Share = Field(0.3, alias="pressure_drop_error")  # of a half-minute's mean reading
    # The time constants with which sealed grain takes on the temperature around it.
    oven_lag_s: Lag = Field(900.0, alias="oven_time_constant")
    column_lag_s: Lag = Field(5400.0, alias="column_time_constant")
    bench_lag_s: Lag = Field(2700.0, alias="bench_time_constant")
