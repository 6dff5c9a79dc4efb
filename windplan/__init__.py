"""Choose wind-turbine sites and their cable network together.

    plan = windplan.plan(windplan.Project.load("farm.toml"))
    plan.save("maps/farm")

The names in `__all__` are the public interface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from windplan.errors import InputError, NoPlanError, WindplanError

if TYPE_CHECKING:
    from windplan.comparing.comparison import Comparison
    from windplan.comparing.gathering import compare
    from windplan.pipeline.checking import check
    from windplan.pipeline.plan import Plan
    from windplan.pipeline.planner import plan, route_graph
    from windplan.project import Project
    from windplan.sweeping import Sweep, sweep

__all__ = [
    "Comparison",
    "InputError",
    "NoPlanError",
    "Plan",
    "Project",
    "Sweep",
    "WindplanError",
    "check",
    "compare",
    "plan",
    "route_graph",
    "sweep",
]

# Loaded on first use, so that `windplan --help` imports no heavy library.
_HOMES = {
    "Comparison": "comparing.comparison",
    "Plan": "pipeline.plan",
    "Project": "project",
    "Sweep": "sweeping",
    "check": "pipeline.checking",
    "compare": "comparing.gathering",
    "plan": "pipeline.planner",
    "route_graph": "pipeline.planner",
    "sweep": "sweeping",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("windplan")
    if name not in _HOMES:
        raise AttributeError(f"module 'windplan' has no attribute {name!r}")
    return getattr(import_module(f"windplan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
