"""Straight lines of pRF size against eccentricity, each with another error of its slope."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.regression.mixed_linear_model import MixedLM

from prfmeg.ephys.shared_noise import slope_within

LEVEL = 0.05
"""Of the intervals, and of the verdict on two slopes."""


@dataclass(frozen=True)
class Line:
    """size = intercept + slope x eccentricity, with the slope's standard error."""

    intercept: float
    slope: float
    error: float
    df: float
    random_effect: str = "none"

    @property
    def interval(self) -> tuple[float, float]:
        """The slope's 95% confidence interval."""
        half = stats.t.isf(LEVEL / 2, self.df) * self.error
        return self.slope - half, self.slope + half

    @property
    def p(self) -> float:
        """Of the slope against 0."""
        return float(2 * stats.t.sf(abs(self.slope) / max(self.error, 1e-300), self.df))

    def minus(self, other: "Line") -> "Line":
        """Return the difference from an independent line, with Welch's degrees of freedom."""
        shares = np.clip([self.error**2, other.error**2], 1e-100, 1e100)
        df = shares.sum() ** 2 / (shares**2 / [self.df, other.df]).sum()
        return Line(
            self.intercept - other.intercept, self.slope - other.slope, shares.sum() ** 0.5, df
        )


def _regressors(table: pd.DataFrame) -> np.ndarray:
    return np.c_[np.ones(len(table)), table.eccentricity]


def robust_line(table: pd.DataFrame) -> Line:
    """Fit by least squares, with an error that lets the scatter grow with size (HC3)."""
    fit = OLS(table["size"].to_numpy(), _regressors(table)).fit()
    return Line(fit.params[0], fit.params[1], fit.HC3_se[1], fit.df_resid)


def mixed_line(table: pd.DataFrame, min_groups: int) -> Line | None:
    """Fit a random intercept and slope for each subject, or else an intercept for each array."""
    for effect, keys in (("subject", ["subject"]), ("array", ["subject", "array"])):
        if effect not in table:
            continue
        groups = table.groupby([key for key in keys if key in table]).ngroup()
        if (n_groups := groups.nunique()) < min_groups:
            continue
        x, y = _regressors(table), table["size"].to_numpy()
        model = MixedLM(y, x, groups.to_numpy(), x if effect == "subject" else None)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # A variance of 0 is a boundary, but no fault.
                fit = model.fit(method="powell")
        except (np.linalg.LinAlgError, ValueError):
            continue
        # As is usual, the error takes the fitted variances as known.
        information = sum(
            x[own].T @ _whitened(x[own], fit.cov_re, fit.scale)
            for own in (groups.to_numpy() == group for group in range(n_groups))
        )
        error = np.sqrt(np.linalg.inv(information)[1, 1])
        return Line(fit.fe_params[0], fit.fe_params[1], error, n_groups - 1, effect)
    return None


def _whitened(x: np.ndarray, random: np.ndarray, residual: float) -> np.ndarray:
    """Return V^-1 x for one group, where V = residual I + z random z', and z starts x."""
    z = x[:, : len(random)]
    inner = np.linalg.solve(residual * np.eye(len(random)) + random @ z.T @ z, random @ z.T @ x)
    return (x - z @ inner) / residual


def shared_noise_line(table: pd.DataFrame, min_groups: int) -> Line:
    """Fit the line of the verdict, with an error that allows for neighbours that share noise."""
    line = mixed_line(table, min_groups) or robust_line(table)
    if line.random_effect == "subject":
        return line  # What neighbours share is part of how the subjects' slopes differ.
    groups = np.zeros(len(table), int)
    keys = [key for key in ("subject", "array") if key in table]
    if keys and line.random_effect == "none":
        groups = table.groupby(keys, dropna=False).ngroup().to_numpy()
    within, error, df = slope_within(table, groups)
    if groups.any():
        # A few groups cannot tell their own offsets from a slope, so only the slope within
        # them is evidence.
        error = np.hypot(error, line.slope - within)
    return replace(line, error=max(error, line.error), df=min(line.df, df))


def interaction_test(signal: pd.DataFrame, bold: pd.DataFrame) -> tuple[float, float]:
    """Return F and p of the interaction in size ~ signal x eccentricity: the paper's test."""
    both = pd.concat([signal[["size", "eccentricity"]], bold[["size", "eccentricity"]]])
    x, is_signal = _regressors(both), np.arange(len(both)) < len(signal)
    fit = OLS(both["size"].to_numpy(), np.c_[x, x * is_signal[:, None]]).fit()
    return float(fit.tvalues[3] ** 2), float(fit.pvalues[3])
