"""Ratios, which are tested as logarithms and reported as percentages."""

import numpy as np
import scipy


def percent_change(log_ratio: float, error: float, freedom: float) -> dict[str, float]:
    """Return difference, low, high, p and se of a row of `contrast_table`, in percent."""
    reach = error * scipy.stats.t.ppf(0.975, freedom)
    with np.errstate(over="ignore"):
        low, change, high = 100 * np.expm1(log_ratio + reach * np.array([-1, 0, 1]))
    p = 2 * scipy.stats.t.sf(abs(log_ratio) / error, freedom)
    return {"difference": change, "low": low, "high": high, "p": p, "se": error * (100 + change)}
