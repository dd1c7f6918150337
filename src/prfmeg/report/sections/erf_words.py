"""The tables, headlines and methods text of the evoked fit's section."""

from collections.abc import Iterator

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.tables import FLAGS
from prfmeg.report.parts import Table
from prfmeg.validity.verdict import CAUTION, REPORT

_ALPHA = 0.05
_TIMES = {
    "First peak (ms)": (["first_peak_ms"], ""),
    "95% interval (ms)": (["first_peak_low_ms", "first_peak_high_ms"], " to "),
    "Onset (ms)": (["onset_ms"], ""),
    "Main peak (ms)": (["latency_ms"], ""),
    "t25 / t50 / t75 (ms)": (["t25_ms", "t50_ms", "t75_ms"], " / "),
    "Control t50 (ms)": (["control_t50_ms"], ""),
    "Reported in": (["n_report", "n_subjects"], " of "),
    "Significant in": (["n_significant", "n_subjects"], " of "),
    "Flagged in": (["n_flagged", "n_subjects"], " of "),
}
GOOD = {
    "Significant areas": "Expected: V1 and several more. Deep or small areas are often too weak.",
    "Earliest area": "Expected: V1, at about 60 to 110 ms. If much later, check meg.delay_s.",
    "Latencies to report": "Expected: V1 and several more. Publish only these areas' first peaks.",
    "Latency order": "Expected: tau near 1 with p below 0.05, if higher areas respond later.",
}
"""What a good value of each headline is."""


def with_flags(summary: pd.DataFrame, latencies: pd.DataFrame) -> pd.DataFrame:
    """Add to the group's table how many subjects have a flag in each area."""
    flagged = latencies.groupby("area")["flag"].count()
    return summary.assign(n_flagged=summary["area"].map(flagged))


def latency_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Lay out a subject's or the group's latencies."""
    if table["t50_ms"].isna().all():
        table = table.drop(columns=["t50_ms", "control_t50_ms"])
    times = dict(_TIMES)
    if "first_peak_ms" not in table:  # Results of release 0.1.
        times["Main peak, 95% interval (ms)"] = ["latency_low_ms", "latency_high_ms"], " to "
    rows = table.filter(["area", "verdict"]).rename(columns=str.capitalize)
    for heading, (columns, joint) in times.items():
        if set(columns) <= set(table):
            rows[heading] = _whole(table[columns], joint)
    if "flag" in table:
        rows["p"], rows["Flag"] = table["p_corrected"].round(3), table["flag"].astype(object)
    return rows.fillna({"Flag": ""})


def flag_meanings(latency: pd.DataFrame) -> list[Table]:
    """Explain the flags that occur in a table of latencies, if any do."""
    found = {flag for flags in latency["flag"].dropna() for flag in flags.split(",")}
    rows = [
        (flag, f"{text[0].upper()}{text[1:]}.") for flag, text in FLAGS.items() if flag in found
    ]
    caption = "A flag does not replace the verdict. It matters most for the main peak and for t50."
    return [Table("The flags", caption, pd.DataFrame(rows, columns=["Flag", "Meaning"]))] * bool(
        rows
    )


def reasons_and_peaks(results: Results) -> Iterator[Table]:
    """Say why areas cannot be reported, and list every peak."""
    if not results.has(endings.ERF_PEAKS):
        return
    latency, peaks = results.table(endings.ERF_LATENCY), results.table(endings.ERF_PEAKS)
    if len(doubted := latency.dropna(subset="verdict_reason")):
        areas = doubted.groupby(["verdict", "verdict_reason"])["area"].agg(", ".join).reset_index()
        rows = areas[["area", "verdict", "verdict_reason"]].set_axis(
            ["Areas", "Verdict", "Why"], axis=1
        )
        yield Table("What cannot be reported", "Each reason says what to do.", rows)
    if len(peaks):
        columns = {
            "Area": peaks["area"],
            "Peak (ms)": _whole(peaks[["peak_ms"]], ""),
            "95% interval (ms)": _whole(peaks[["peak_low_ms", "peak_high_ms"]], " to "),
            "Current": peaks["sign"].map({1: "outward", -1: "inward"}),
            "p": peaks["p_corrected"].round(3),
        }
        caption = "The verdict of an area concerns only its first peak."
        yield Table("Every significant peak", caption, pd.DataFrame(columns))


def areas_to_report(table: pd.DataFrame) -> dict[str, str]:
    """Return the headline that lists them, unless the table has no verdicts."""
    if "verdict" not in table:
        return {}
    return {"Latencies to report": ", ".join(table["area"][table["verdict"] == REPORT]) or "none"}


def headlines(latency: pd.DataFrame, differences: pd.DataFrame) -> dict[str, str]:
    """Return a subject's headlines."""
    found = {"Significant areas": f"{latency['significant'].sum()} of {len(latency)}"}
    if "verdict" in latency and latency["significant"].any():
        found["Earliest area"] = _earliest(latency, differences)
    return found | areas_to_report(latency)


def _earliest(latency: pd.DataFrame, differences: pd.DataFrame) -> str:
    in_order = latency.sort_values("first_peak_ms")
    if (sound := in_order[in_order["verdict"] == REPORT]).empty:
        return "cannot tell, since no area can be reported"
    area, time_ms = sound.iloc[0][["area", "first_peak_ms"]]
    parts = [f"{area} at {time_ms:.0f} ms"]
    level = differences[(differences["p_corrected"] > _ALPHA) & (differences["verdict"] == REPORT)]
    pairs = level[["first_area", "second_area"]].to_numpy().tolist()
    if tied := [a if b == area else b for a, b in pairs if area in (a, b)]:
        parts.append(f"not clearly before {', '.join(tied)}")
    # An area that cannot be reported may still be earlier, above all one lower in the hierarchy.
    lower = latency.index < sound.index[0]
    earlier = (latency["verdict"] == CAUTION) & (latency["first_peak_ms"] < time_ms)
    if len(unsure := latency["area"][earlier | (lower & (latency["verdict"] != REPORT))]):
        parts.append(f"{', '.join(unsure)} could not be timed")
    return "; ".join(parts)


def methods(settings: ErfSettings, from_averages: bool, with_ensemble: bool) -> str:
    """Describe a subject's fit, for a paper."""
    window = "from {:g} to {:g} ms".format(*settings.window_ms)
    if from_averages:
        whitened = "whitened by their noise covariance and " if settings.whiten else ""
        fit = (
            f"Averaged evoked fields {window} were {whitened}fitted at each time with one "
            "predictor an area (after Eickhoff et al. 2025), weighted by their numbers of trials."
        )
    else:
        whitened = "whitened and " if settings.whiten else ""
        solver = " with the fracridge package" if settings.solver == "fracridge" else ""
        fit = (
            f"Evoked fields {window} were {whitened}fitted at each time with one predictor an area "
            f"by fractional ridge regression{solver} (Eickhoff et al. 2025; Rokem and Kay 2020), "
            f"in {settings.n_repeats} random splits into three training sets and a test set."
        )
    weight, null = "least squares", "draws of Gaussian noise"
    if with_ensemble:
        weight = "generalised least squares on an ensemble of models (Kaipio and Somersalo 2007)"
    elif not from_averages:
        null = "permutations of the stimulus labels"
    margin = ", with a margin for model error" if settings.misfit_margin else ""
    return (
        f"{fit} Each area's weight was estimated by {weight}, smoothed by "
        f"{settings.smoothing_ms:g} ms, and tested against {settings.n_permutations} {null}"
        f"{margin}, corrected over areas and times (alpha {settings.alpha:g}). Latency was the "
        "centre of the first significant peak, with a bootstrapped 95% interval, and differences "
        "between areas were corrected for their number."
    )


def trial_methods(settings: ErfSettings, trials: pd.DataFrame) -> str:
    """Describe how the trials were filtered, rejected and referred to their baseline."""
    steps = {
        "high-pass filtered at {:g} Hz": settings.highpass_hz,
        "low-pass filtered at {:g} Hz": settings.lowpass_hz,
        "resampled to {:g} Hz": settings.resample_hz,
    }
    done = [text.format(value) for text, value in steps.items() if value]
    source = "epochs that had been cleaned elsewhere" if settings.epochs else "recordings"
    limits = [f"{limit:g} in SI units ({kind})" for kind, limit in settings.reject.items()]
    if settings.reject_factor:
        limits.insert(0, f"{settings.reject_factor:g} times that sensor's usual one")
    rejected = "No trial was rejected for its amplitude."
    if limits:
        rejected = (
            "A trial was rejected if its peak-to-peak amplitude at any sensor passed "
            f"{' or '.join(limits)}."
        )
    baseline = "No baseline was subtracted, and the noise covariance came from the fitted window."
    if settings.baseline_ms:
        baseline = (
            "The mean of a baseline from {:g} to {:g} ms was subtracted, and its samples gave the "
            "noise covariance.".format(*settings.baseline_ms)
        )
    return (
        f"The {source} were {' and '.join(done) or 'not filtered further'}. {rejected} "
        f"Of {trials['n_trials'].sum()} trials, {trials['n_kept'][trials['used']].sum()} were "
        f"fitted. {baseline}"
    )


def check_methods(settings: ErfSettings, from_averages: bool, has_sweeps: bool) -> str:
    """Describe the paper's measures, and the checks of the fit."""
    sentences = [
        "An area was reported only if the model passed its test and neither noise nor a leak from "
        "other areas could explain its first peak.",
        "Cross-talk was found by fitting each area's prediction alone.",
    ]
    if not from_averages:
        sentences.append(
            "The times by which an area reached 25, 50 and 75% of its cumulative held-out variance "
            "explained are also given (Eickhoff et al. 2025)."
        )
        if settings.n_controls:
            sentences.append(
                f"They were compared with {settings.n_controls} simulations in which all "
                "areas responded at once."
            )
        if settings.validate_model:
            sentences.append(
                "Where the data allowed, the fit was validated across sensor types and groups of "
                "stimuli, on left-out stimuli, and with subsets of the areas."
            )
    if has_sweeps:
        sentences.append("The evoked fit was repeated with rotated and with scaled pRFs.")
    return " ".join(sentences)


def _whole(values: pd.DataFrame, joint: str) -> list[str]:
    return [
        "n/a" if row.isna().any() else joint.join(f"{value:.0f}" for value in row)
        for _, row in values.iterrows()
    ]
