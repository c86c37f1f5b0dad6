"""Plans the passes and rests that take a lot to its goal, and forecasts any list of stages. Everything here is pure."""

from controller.core.planner.forecasting import Forecast, Point, Step, forecast
from controller.core.planner.planning import Plan, continuous, plan
from controller.core.planner.problem import GoalError
from controller.core.planner.risk import Risk

__all__ = ["Forecast", "GoalError", "Plan", "Point", "Risk", "Step", "continuous", "forecast", "plan"]
