"""The wind at the sites, the turbine, and what follows from them: yields and wakes."""

from windplan.wind.resource import Wind, read_wind

__all__ = ["Wind", "read_wind"]
