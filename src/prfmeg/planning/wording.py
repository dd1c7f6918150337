"""A plan in plain words."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from prfmeg.planning.result import ExperimentPlan

ENOUGH_CHANCE = 0.8
"""The usual demand on an experiment's power."""

_WIDTH, _NOTABLE_CHANCE = 96, 0.03


def summary_text(plan: "ExperimentPlan") -> str:
    """Return the choice, a table of the precision, advice for each named area, and assumptions."""
    by_area = dict(list(plan.precision.groupby("area", sort=False)))
    n_shown, areas = len(plan.apertures), ", ".join(plan.areas)
    numbers = ", ".join(map(str, plan.apertures["candidate"]))
    choice = f"All {n_shown} distinct apertures are shown."
    if n_shown < plan.n_candidates:
        choice = f"Of {plan.n_candidates} candidates, these {n_shown} best separate {areas}: "
        choice += f"{numbers}."
    key = (
        "Each cell gives the chance that the area's first peak is found in one subject, and the "
        "error that two in three of its latencies then stay within. Cross-talk is what leaks in "
        f"from the other areas at {plan.settings.middle_count} trials, as a share of the area's "
        "own response."
    )
    advice = [_advice(name, by_area.get(name), plan.settings.goal_ms) for name in plan.areas]
    advice += _wrong_peaks(plan)
    paragraphs = [
        _filled(choice),
        _table(by_area, plan.settings.middle_count),
        _filled(key),
        "\n".join(map(_filled, advice)),
        _filled(_assumptions(plan)),
    ]
    return "\n\n".join(paragraphs)


def _filled(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _table(by_area: dict, middle: int) -> str:
    any_area = next(iter(by_area.values()))
    rows = [
        ["Trials each", *map(str, any_area["n_trials"]), ""],
        ["Minutes", *(f"{minutes:.0f}" for minutes in any_area["minutes"]), "Cross-talk"],
    ]
    for name, table in by_area.items():
        cells = (
            f"{row.chance_found:.0%} "
            + (f"{row.spread_ms:5.1f} ms" if np.isfinite(row.spread_ms) else f"{'n/a':>8}")
            for row in table.itertuples()
        )
        at_middle = table[table["n_trials"] == middle].iloc[0]
        leak = f"{at_middle['crosstalk']:.0%}" if pd.notna(at_middle["crosstalk"]) else "n/a"
        rows.append([name, *cells, leak])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def _advice(name: str, table: pd.DataFrame | None, goal_ms: float) -> str:
    if table is None:
        return f"{name}: these apertures evoke no response in it."
    enough = table[(table["chance_found"] >= ENOUGH_CHANCE) & (table["spread_ms"] <= goal_ms)]
    goal = f"to find it in {ENOUGH_CHANCE:.0%} of subjects and time it to {goal_ms:g} ms"
    if len(enough):
        return f"{name}: {enough['n_trials'].iloc[0]} trials of each aperture are enough {goal}."
    last = table.iloc[-1]
    leak = ""
    if pd.notna(last["crosstalk_from"]):
        leak = f" Its cross-talk is then {last['crosstalk']:.0%}, mostly from "
        leak += f"{last['crosstalk_from']}."
    return f"{name}: {last['n_trials']} trials are not enough {goal}.{leak}"


def _wrong_peaks(plan: "ExperimentPlan") -> list[str]:
    n_trials, table = plan.settings.middle_count, plan.precision
    rows = table[(table["n_trials"] == n_trials) & (table["chance_wrong_peak"] >= _NOTABLE_CHANCE)]
    listed = ", ".join(f"{row.area} ({row.chance_wrong_peak:.0%})" for row in rows.itertuples())
    warning = f"With {n_trials} trials, another peak passes for the first in some subjects"
    return [f"{warning}: {listed}."] if listed else []


def _assumptions(plan: "ExperimentPlan") -> str:
    settings, inputs = plan.settings, plan.inputs
    noise = "the simulation's noise"
    if inputs["noise_cov"]:
        noise = f"the noise of a covariance from data below {settings.noise_lowpass_hz:g} Hz"
    if settings.noise != 1:
        noise += f", times {settings.noise:g}"
    own = [
        "their own MRI" if settings.with_mri else "no MRI",
        "their own pRFs" if settings.with_fmri else "template pRFs",
    ]
    return (
        f"This assumes subjects with {' and '.join(own)}, responses of "
        f"{settings.density_nam_mm2:g} nAm/mm2, and {noise}. Anatomy: {inputs['anatomy']}; pRFs: "
        f"{inputs['prfs']}; sensors: {inputs['sensors']}. Responses that are half as strong need "
        "four times the trials. The plan has been checked on simulations only. There, V3's error "
        "was half as large again as planned, and the chosen apertures did no better than "
        "random ones."
    )
