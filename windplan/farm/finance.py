"""Money over a farm's life."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pcst.compiled import FloatArray


def annuity(discount_rate: ArrayLike, years: ArrayLike) -> FloatArray:
    """Return the present value of 1 paid at the end of each year."""
    rate, years = np.asarray(discount_rate, np.float64), np.asarray(years, np.float64)
    return np.where(rate > 0, -np.expm1(-years * np.log1p(rate)) / np.where(rate > 0, rate, 1), years)
