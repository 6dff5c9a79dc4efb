"""The wind at the sites, the turbine, and what follows from them: yields and wakes."""

from windplan.wind.resource import Wind

__all__ = ["Wind"]
