"""The farm: a project's layers, checked, clipped and in local metres."""

from windplan.farm.farm import Farm
from windplan.farm.loading import load_farm

__all__ = ["Farm", "load_farm"]
