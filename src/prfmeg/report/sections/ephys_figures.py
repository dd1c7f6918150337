"""The figures of the electrodes. Each takes the table of pRFs, of one subject or of many."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Circle

from prfmeg.ephys.compare import by_electrode, is_negative, score, signed_kinds
from prfmeg.ephys.settings import ComparisonSettings
from prfmeg.report.legends import (
    legend,
    shared_legend,
    subject_entries,
    subject_looks,
)
from prfmeg.report.style import ACCENT, CONTRAST, GREY, INK, SERIES, area_colour, panels

PREFERRED_MODELS = ("css", "signed", "gaussian")
_MOST_IN_LEGEND = 8
_MODEL_MARKERS = {"gaussian": "s", "signed": "o", "css": "x", "dog": "+"}
_KIND_COLOURS = {"positive": GREY, "negative": ACCENT, "surround": CONTRAST}


def _colour(number: int) -> str:
    return SERIES[number % len(SERIES)]


def _name_ticks(axis: Any, names: list[str]) -> None:
    axis.set_xticks(range(len(names)), names, rotation=40, ha="right", rotation_mode="anchor")
    axis.set_xlim(-0.6, len(names) - 0.4)


def coverage(fields: pd.DataFrame, classic: pd.DataFrame | None) -> Canvas:
    """Draw each area's pRFs as circles of one size's radius, coloured by array or by subject."""
    canvas, axes = panels(fields.area.nunique(), columns=3, height_in=3.6)
    is_group = fields.get("subject", pd.Series()).nunique() > 1
    looks = subject_looks(fields["subject"] if is_group else ())
    for axis, (area, own) in zip(axes, fields.groupby("area", sort=False), strict=True):
        parts = own.groupby("subject" if is_group else "array")
        for number, (name, part) in enumerate(parts):
            look = looks.get(str(name)) or {"color": _colour(number), "marker": ".", "label": name}
            circles = [Circle((x, y), size) for x, y, size in part[["x", "y", "size"]].to_numpy()]
            style: dict[str, Any] = {"facecolor": "none", "edgecolor": look["color"]}
            axis.add_collection(PatchCollection(circles, linewidth=0.6, alpha=0.6, **style))
            axis.plot(part.x, part.y, ls="", **look)
        if classic is not None:
            mapped = classic[classic.area == area]
            axis.plot(mapped.x, mapped.y, "+", color=INK, markersize=4, label="classic")
        axis.axhline(0, color=GREY, linewidth=0.5)
        axis.axvline(0, color=GREY, linewidth=0.5)
        axis.plot(0, 0, "o", color=INK, markersize=3)
        axis.set(title=area, xlabel="x (°)", ylabel="y (°)")
        axis.set_aspect("equal", "datalim")
        if is_group or parts.ngroups <= _MOST_IN_LEGEND:
            legend(axis, fontsize=8)
    shared_legend(axes, subject_entries(looks))
    return canvas


def accuracy(prfs: pd.DataFrame, models: list[str], base: tuple[str, str]) -> Canvas:
    """Plot each signal's r2 under `models` against that of `base`: a model or a signal."""
    shown = prfs[(prfs[base[0]] != base[1]) & prfs.model.isin(models)]
    canvas, axes = panels(shown.signal.nunique(), columns=4, height_in=2.5, width_in=3, sharey=True)
    series = list(prfs.model.unique())
    for axis, (name, own) in zip(axes, shown.groupby("signal", sort=False), strict=True):
        for label, part in by_electrode(own, "model").items():
            wanted = {"signal": name, "model": label} | {base[0]: base[1]}
            rows = prfs[(prfs[list(wanted)] == pd.Series(wanted)).all(axis=1)]
            (other,) = by_electrode(rows, base[0]).values()
            x, y = score(other).reindex(part.index).clip(lower=0), score(part).clip(lower=0)
            colour, marker = _colour(series.index(label)), _MODEL_MARKERS.get(label, "^")
            axis.plot(x, y, marker, ms=4, mew=0.7, mfc="none", color=colour, label=label)
        axis.plot([0, 1], [0, 1], color=GREY, linewidth=0.6)
        axis.set(title=name, xlabel=f"r² of {base[1]}", xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    for axis in axes[::4]:
        axis.set_ylabel("r² of the other model" if base[0] == "model" else "r² of this signal")
    shared_legend(axes)
    return canvas


def signs(prfs: pd.DataFrame, settings: ComparisonSettings) -> Canvas:
    """Count the kinds of pRF, and show their gains, their places and their surrounds."""
    canvas, (counts, gains, places, surrounds) = panels(4, height_in=3.0)
    signals = list(prfs.signal.unique())
    for at, signal in enumerate(signals):
        models = by_electrode(prfs[prfs.signal == signal], "model")
        kinds = signed_kinds(models, settings)
        peaks = [own.peak for kind, own in kinds.items() if kind != "surround" and len(own)]
        typical = pd.concat(peaks).abs().median() if peaks else 1
        for shift, (kind, own) in zip((-0.2, 0, 0.2), kinds.items(), strict=False):
            colour, x = _KIND_COLOURS[kind], np.full(len(own), at + shift)
            counts.bar(at + shift, len(own), 0.2, color=colour, label=None if at else kind)
            dots = {"marker": ".", "linestyle": "", "color": colour, "markersize": 4, "alpha": 0.6}
            if kind == "surround":
                surrounds.plot(x - shift, own.surround_amplitude, **dots)
            else:
                gains.plot(x - shift, own.peak / typical, **dots)
            if kind != "positive" and "gaussian" in models:
                positive = models["gaussian"].eccentricity.reindex(own.index)
                places.plot(x, positive - own.eccentricity, **dots)
    counts.set_ylabel("Electrodes")
    counts.locator_params(axis="y", integer=True)
    gains.set_ylabel("Relative peak response")
    places.set_ylabel("Excess eccentricity (°)")
    surrounds.set_ylabel("Surround / centre")
    for axis, level in ((counts, 0), (gains, 0), (places, 0), (surrounds, 1)):
        if axis is not counts and not any(len(line.get_xdata()) for line in axis.lines):
            axis.set_yticks([])
            axis.text(0.5, 0.6, "none", color=GREY, ha="center", transform=axis.transAxes)
        axis.axhline(level, color=GREY, linewidth=0.6)
        _name_ticks(axis, signals)
    shared_legend([counts, gains, places, surrounds])
    return canvas


def agreement(pairs: pd.DataFrame, exponents: pd.DataFrame) -> Canvas:
    """Show distances and sizes against the first signal, and the exponents, with quartiles."""
    base = next(iter(pairs["first"]), "")
    pairs = pairs[pairs["first"] == base].rename(columns={"second": "signal"})
    measures = [
        (pairs, "distance", f"Distance from {base} (°)", 0),
        (pairs, "size_ratio", f"Size over that of {base}", 1),
        (exponents, "exponent", "Exponent of css", 1),
    ]
    measures = [measure for measure in measures if len(measure[0])]
    canvas, axes = panels(len(measures), height_in=3.0)
    areas = list(dict.fromkeys([*pairs.area, *exponents.area]))
    colours = [area_colour(str(area)) for area in areas]
    if len(set(colours)) < len(colours):  # Areas of other atlases have no colour of their own.
        colours = [_colour(number) for number in range(len(areas))]
    for axis, (table, name, label, level) in zip(axes, measures, strict=True):
        signals = list(table.signal.unique())
        for area, own in table.groupby("area", sort=False):
            shift = 0.5 * (areas.index(area) + 0.5) / len(areas) - 0.25
            x, colour = own.signal.map(signals.index) + shift, colours[areas.index(area)]
            axis.vlines(x, own[f"{name}_q25"], own[f"{name}_q75"], color=colour)
            axis.plot(x, own[name], "o", color=colour, markersize=4, label=area)
        axis.axhline(level, color=GREY, linewidth=0.6)
        axis.set_ylabel(label)
        _name_ticks(axis, signals)
    shared_legend(axes)
    return canvas


def slopes(prfs: pd.DataFrame, lines: pd.DataFrame, settings: ComparisonSettings) -> Canvas:
    """For each area, draw size against eccentricity, and beside it the slopes' intervals."""
    canvas, axes = panels(2 * lines.area.nunique(), columns=2, height_in=3.0)
    good, signals = prfs[score(prfs) > settings.slope_min_r2], list(prfs.signal.unique())
    subjects = set(good.get("subject", ()))
    # Colours are the signals', so only the markers tell the subjects.
    looks = subject_looks(subjects if len(subjects) > 1 else (), GREY)
    for row, (area, own) in enumerate(lines.groupby("area", sort=False)):
        sizes, intervals = axes[2 * row : 2 * row + 2]
        names = []
        for at, line in enumerate(own.to_dict("records")):
            negative, colour = line["sign"] == "negative", _colour(signals.index(line["signal"]))
            dots = good[(good.area == area) & (good.signal == line["signal"])]
            dots = dots[is_negative(dots) == negative]
            reach = np.array([line["eccentricity_min"], line["eccentricity_max"]])
            for subject, part in dots.groupby("subject") if looks else [("", dots)]:
                look = looks.get(str(subject), {"marker": ".", "markersize": 4}) | {"color": colour}
                sizes.plot(part.eccentricity, part["size"], ls="", alpha=0.5, **look)
            sizes.plot(reach, line["intercept"] + line["slope"] * reach, color=colour)
            intervals.vlines(at, line["slope_low"], line["slope_high"], color=colour, linewidth=3)
            intervals.plot(at, line["slope"], "o", color=colour)
            if np.isfinite(line["bold_slope"]):
                band = line["bold_slope_low"], line["bold_slope_high"]
                intervals.fill_between([at - 0.45, at + 0.45], *band, color=GREY, alpha=0.4, lw=0)
                intervals.hlines(line["bold_slope"], at - 0.45, at + 0.45, INK, "--", linewidth=1)
                if line["n"] == own.n[own.bold_slope.notna()].max() and not sizes.get_legend():
                    bold = line["bold_intercept"] + line["bold_slope"] * reach
                    sizes.plot(reach, bold, "--", color=INK, label="BOLD")
                    sizes.legend(loc="lower right")
            star = " *" * (line["verdict"] == "differs")
            names.append(line["signal"] + " (negative)" * negative + star)
        sizes.set(title=area, xlabel="Eccentricity (°)", ylabel="Size (°)", ylim=(0, None))
        intervals.set(title=area, ylabel="Slope (°/°)")
        _name_ticks(intervals, names)
    shared_legend(axes, subject_entries(looks))
    return canvas
