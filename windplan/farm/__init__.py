"""The farm: a project's layers, checked, clipped and in local metres."""

from windplan.farm.farm import Farm, load_farm

__all__ = ["Farm", "load_farm"]
