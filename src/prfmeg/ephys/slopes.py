"""The slope of pRF size against eccentricity: each signal's, and how it differs from BOLD's."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.regression.mixed_linear_model import MixedLM

from prfmeg.ephys.compare import Row, is_negative, score
from prfmeg.ephys.settings import ComparisonSettings
from prfmeg.ephys.shared_noise import slope_within
from prfmeg.stats.ranks import holm

logger = logging.getLogger(__name__)

DIFFERS, ALIKE = "differs", "no difference found"
_LEVEL = 0.05
_OWN = ("n", "eccentricity_min", "eccentricity_max", "intercept", "slope", "slope_low")
_COLUMNS = (
    *("area", "model", "signal", "sign", *_OWN, "slope_high", "p_slope", "random_effect"),
    *("n_bold", "bold_intercept", "bold_slope", "bold_slope_low", "bold_slope_high"),
    *("bold_random_effect", "difference", "difference_low", "difference_high"),
    *("f_ols", "p_ols", "p_robust", "p_mixed", "p_shared", "p_corrected", "verdict", "note"),
)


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
        half = stats.t.isf(_LEVEL / 2, self.df) * self.error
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


def bold_by_area(
    bold: pd.DataFrame, areas: list[str], settings: ComparisonSettings
) -> dict[str, pd.DataFrame]:
    """Return the reliable, positive BOLD pRFs for each of the electrodes' areas."""
    if "size" not in bold:
        bold = bold.assign(size=bold.sigma)
    names = bold.area.fillna("").astype(str).str.lower()
    reliable = (score(bold) > settings.bold_min_r2) & ~is_negative(bold)
    found = {}
    for area in areas:
        name = settings.bold_areas.get(area, area).lower()
        name = "hv4" if name == "v4" and not (names == name).any() else name
        if (names == name).any():
            found[area] = bold[(names == name) & reliable]
        else:
            logger.warning(
                f"The BOLD pRFs have no area {area}, so its electrodes are not compared with them. "
                "Name the BOLD area under ephys.comparison.bold_areas."
            )
    return found


def reliable_sizes(
    prfs: pd.DataFrame, settings: ComparisonSettings
) -> Iterator[tuple[Row, pd.DataFrame]]:
    """Yield the electrodes of each area, model, signal and sign that has enough of them."""
    # Where a surround outweighs its centre, the centre's size is not the field's.
    good = prfs[(score(prfs) > settings.slope_min_r2) & (is_negative(prfs) == (prfs.gain < 0))]
    good = good.assign(sign=np.where(is_negative(good), "negative", "positive"))
    keys = ["area", "model", "signal", "sign"]
    for values, part in good.groupby(keys, sort=False):
        if _has_enough(part, settings):
            yield dict(zip(keys, values, strict=True)), part


def _has_enough(table: pd.DataFrame, settings: ComparisonSettings) -> bool:
    return len(table) >= settings.min_electrodes and np.ptp(table.eccentricity) > 0


def _obstacle(table: pd.DataFrame, settings: ComparisonSettings) -> str:
    """Say why these pRFs give no slope, if they give none."""
    if not _has_enough(table, settings):
        return f"are fewer than {settings.min_electrodes}, or lie at one eccentricity"
    low, high = np.percentile(table.eccentricity, [10, 90])
    if high - low < settings.min_span_deg:
        return (
            f"lie mostly from {low:.2f} to {high:.2f} degrees, a range of less than "
            f"{settings.min_span_deg:g} (ephys.comparison.min_span_deg)"
        )
    return ""


def compare_slopes(
    prfs: pd.DataFrame,
    settings: ComparisonSettings,
    bold: Mapping[str, Mapping[str, pd.DataFrame]] | None = None,
) -> pd.DataFrame:
    """Return a row for each area, model, signal and sign.

    `bold` holds `bold_by_area` for each model. Sizes depend on the model, so each is compared with
    the same model of BOLD; `gaussian` and `signed` stand in for one another.
    """
    rows, twins = [], {"signed": "gaussian", "gaussian": "signed"}
    for keys, own in reliable_sizes(prfs, settings):
        areas = (bold or {}).get(keys["model"]) or (bold or {}).get(twins.get(keys["model"], ""))
        voxels = (areas or {}).get(keys["area"])
        rows.append(keys | _row(own, voxels, settings))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    p = table.p_shared.astype(float)
    table["p_corrected"] = p.groupby([table.area, table.model]).transform(holm)
    verdict = pd.Series(np.where(table.p_corrected < _LEVEL, DIFFERS, ALIKE), dtype=object)
    return table.assign(verdict=verdict.where(p.notna()))


def _row(own: pd.DataFrame, voxels: pd.DataFrame | None, settings: ComparisonSettings) -> Row:
    if obstacle := _obstacle(own, settings):
        reach = {f"eccentricity_{end}": own.eccentricity.agg(end) for end in ("min", "max")}
        return {"n": len(own), **reach, "note": f"No slope: the electrodes {obstacle}."}
    note = {}
    if voxels is not None:
        low = max(own.eccentricity.min(), voxels.eccentricity.min())
        high = min(own.eccentricity.max(), voxels.eccentricity.max())
        near, bold = (table[table.eccentricity.between(low, high)] for table in (own, voxels))
        for name, table in (("BOLD pRFs", bold), ("electrodes", near)):
            if obstacle := _obstacle(table, settings):
                note = {"note": f"Not compared: where both have pRFs, the {name} {obstacle}."}
        if not note:
            return _contrast(near, bold, settings)
    return _describe(own, shared_noise_line(own, settings.min_groups)) | note


def _describe(table: pd.DataFrame, line: Line) -> Row:
    reach = table.eccentricity.min(), table.eccentricity.max()
    values = (len(table), *reach, line.intercept, line.slope, line.interval[0])
    last = {"slope_high": line.interval[1], "p_slope": line.p, "random_effect": line.random_effect}
    return dict(zip(_OWN, values, strict=True)) | last


def _contrast(own: pd.DataFrame, voxels: pd.DataFrame, settings: ComparisonSettings) -> Row:
    line, bold_line = (shared_noise_line(table, settings.min_groups) for table in (own, voxels))
    difference = line.minus(bold_line)
    is_mixed = {line.random_effect, bold_line.random_effect} != {"none"}
    f_ols, p_ols = interaction_test(own, voxels)
    return _describe(own, line) | {
        "n_bold": len(voxels),
        "bold_intercept": bold_line.intercept,
        "bold_slope": bold_line.slope,
        "bold_slope_low": bold_line.interval[0],
        "bold_slope_high": bold_line.interval[1],
        "bold_random_effect": bold_line.random_effect,
        "difference": difference.slope,
        "difference_low": difference.interval[0],
        "difference_high": difference.interval[1],
        "f_ols": f_ols,
        "p_ols": p_ols,
        "p_robust": robust_line(own).minus(robust_line(voxels)).p,
        "p_mixed": difference.p if is_mixed else np.nan,
        "p_shared": difference.p,
    }
