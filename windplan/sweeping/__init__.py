"""Plan one project over a grid of settings, and over samples of what is uncertain."""

from windplan.sweeping.result import Sweep
from windplan.sweeping.running import sweep

__all__ = ["Sweep", "sweep"]
