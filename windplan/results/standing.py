"""What stood before a plan, and so is neither ordered nor dug."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pcst.compiled import BoolArray

EXISTING = "existing"


def stands(record: Mapping[str, Any]) -> bool:
    """Tell whether a run or a turbine stood before. A planner's own column of this name may hold anything."""
    return record.get(EXISTING) is True


def standing(features: pd.DataFrame) -> BoolArray:
    """Tell for each feature whether it stood before."""
    if EXISTING not in features:
        return np.zeros(len(features), bool)
    return np.array([value is True for value in features[EXISTING].tolist()], bool)


def new_only(features: GeoDataFrame) -> GeoDataFrame:
    """Return the features that a plan adds."""
    return features[~standing(features)]
