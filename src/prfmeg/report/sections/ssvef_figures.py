"""Figures of the steady-state data and their fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.report.legends import (
    shared_legend,
    side_by_side,
    subject_entries,
    subject_looks,
)
from prfmeg.report.style import ACCENT, CONTRAST, GREY, INK, SERIES, area_colour, panels
from prfmeg.report.topography import Layout
from prfmeg.sensor_kinds import KINDS
from prfmeg.ssvef.group import AVERAGE_THEN_FIT, FIT_THEN_AVERAGE
from prfmeg.ssvef.statistics import ALPHA
from prfmeg.validity.verdict import REPORT

METHOD_TITLES = {AVERAGE_THEN_FIT: "Average, then fit", FIT_THEN_AVERAGE: "Fit, then average"}
_FIT_TITLES = {
    "r2": "r²",
    "noise_ceiling": "Its noise ceiling",
    "r2_held_out": "Held-out r²",
    "r2_areas": "Held out, one weight an area",
}


def group_maps(sensors: pd.DataFrame, layout: Layout) -> Canvas:
    """The group's r², by both ways of averaging."""
    canvas, axes = panels(2, height_in=3.2)
    for ax, (method, title) in zip(axes, METHOD_TITLES.items(), strict=True):
        layout.draw_map(
            ax, sensors[sensors["method"] == method].set_index("channel")["r2"], title, label="r²"
        )
    return canvas


def fit_maps(
    stats: pd.DataFrame, layout: Layout, columns: Sequence[str] = tuple(_FIT_TITLES)
) -> Canvas:
    """Maps of r² and its ceiling. `stats` is indexed by channel."""
    canvas, axes = panels(len(columns), height_in=2.3 if len(columns) > 2 else 3.2, width_in=4)
    for ax, column in zip(axes, columns, strict=True):
        layout.draw_map(ax, stats[column], _FIT_TITLES[column], label="r²")
    layout.mark(axes[0], stats.index[stats["p_corrected"] < ALPHA], s=5)
    return canvas


def time_courses(
    stats: pd.DataFrame, fit: Mapping[str, Any], types: Sequence[str] | pd.Series
) -> Canvas:
    """The measured and the predicted response of the two best sensors."""
    best = stats["r2"].nlargest(2)
    epochs = np.arange(1, len(fit["label"]) + 1)
    canvas, axes = panels(len(best), height_in=2.6)
    for ax, (channel, r2) in zip(axes, best.items(), strict=True):
        sensor = stats.index.get_loc(channel)
        unit, factor = sensor_unit(types[sensor])
        for epoch in epochs[np.char.startswith(fit["label"], "blank")]:
            ax.axvspan(epoch - 0.5, epoch + 0.5, color="0.92", linewidth=0)
        ax.plot(epochs, factor * fit["observed"][0, :, sensor], "o:", color=INK, ms=3, lw=0.7)
        ax.plot(epochs, factor * fit["predicted"][0, :, sensor], color=CONTRAST)
        ax.set(title=f"{channel}, r² = {r2:.2f}", xlabel="Epoch", ylabel=f"Response ({unit})")
    return canvas


def area_weights(areas: pd.DataFrame) -> Canvas:
    """Each area's amplitude, phase and unique r², of one subject or of many."""
    names = list(areas["area"].unique())
    subjects = areas.groupby("subject") if "subject" in areas else [("", areas)]
    offsets, looks = side_by_side(len(subjects)), subject_looks(areas.get("subject", ()))
    # Phases are drawn about their weighted mean, so that none is cut at 180 degrees.
    precision = 1 / (areas["phase_se_rad"] + 0.05) ** 2
    centre = np.angle(np.nansum(precision * np.exp(1j * areas["phase_rad"])))
    canvas, axes = panels(3)
    for offset, (subject, rows) in zip(offsets, subjects, strict=True):
        x, look = rows["area"].map(names.index) + offset, looks.get(str(subject), {})
        colours = [look.get("color") or area_colour(area) for area in rows["area"]]
        # Results of release 0.1 have no verdict.
        faces = np.where(rows.filter(["verdict"]).eq(REPORT).any(axis=1), colours, "white")
        marker = look.get("marker")
        phase = centre + np.angle(np.exp(1j * (rows["phase_rad"] - centre)))
        measures = (
            (1e12 * rows["amplitude"], 1e12 * rows["amplitude_se"]),
            (np.degrees(phase), np.degrees(rows["phase_se_rad"])),
            (rows["r2_unique"], 0),
        )
        for ax, (value, error) in zip(axes, measures, strict=True):
            ax.vlines(x, value - error, value + error, colors=colours, lw=1)
            ax.scatter(x, value, 18, faces, marker=marker, edgecolors=colours, zorder=3)
    shared_legend(axes, subject_entries(looks))
    labels = ("Amplitude (pA m per unit)", "Phase (°)", "Unique held-out r²")
    for ax, label in zip(axes, labels, strict=True):
        ax.set_xticks(range(len(names)), names, rotation=60)
        ax.set_ylabel(label)
    axes[0].set_ylim(0, None)
    axes[2].axhline(0, color=GREY, linewidth=0.8)
    return canvas


def further_maps(tables: Mapping[str, pd.DataFrame], layout: Layout) -> Canvas:
    """A map of r² for each response besides the flicker's."""
    canvas, axes = panels(len(tables))
    for ax, (name, table) in zip(axes, tables.items(), strict=True):
        stats = table.set_index("channel")
        layout.draw_map(
            ax, stats["r2"], name.replace("harmonic", "harmonic ").capitalize(), label="r²"
        )
        layout.mark(ax, stats.index[stats["p_corrected"] < ALPHA], s=5)
    return canvas


def rival_models(models: pd.DataFrame) -> Canvas:
    """How well each set of pRFs explains the sensors."""
    names = list(models["model"].unique())
    canvas, axes = panels(2, sharey=True)
    looks = subject_looks(models.get("subject", ()))
    for ax, column, title in zip(axes, ("r2", "r2_held_out"), ("r²", "Held-out r²"), strict=True):
        if "subject" in models:
            scores = models.pivot(index="model", columns="subject", values=column).loc[names]
            for subject, own in scores.items():
                ax.plot(names, own, linewidth=0.8, **looks[str(subject)])
            # A mean over different subjects for each model would not compare the models.
            ax.plot(names, scores.dropna(axis=1).mean(axis=1), "_", color=INK, markersize=24, mew=2)
        else:
            error = models["r2_sem"] if column == "r2" else None
            ax.errorbar(names, models[column], error, fmt="o", color=ACCENT)
        ax.set(title=title, xlim=(-0.5, len(names) - 0.5))
    axes[0].set_ylabel("Mean over the sensors")
    shared_legend(axes, subject_entries(looks))
    return canvas


def spectra(
    stored: Mapping[str, Any], quality: pd.DataFrame, noisepool: pd.DataFrame, frequency_hz: float
) -> Canvas:
    """The spectra of the most coherent sensors, and the choice of noise components."""
    rates = stored["frequency_hz"]
    shown = (rates > 0.3 * frequency_hz) & (rates < 6.5 * frequency_hz)
    best = quality["coherence"].nlargest(2).index
    canvas, axes = panels(len(best) + 1)
    for ax, channel in zip(axes, best, strict=False):
        unit, factor = sensor_unit(quality.loc[channel, "type"])
        for name, colour in (("blank", GREY), ("stimulus", INK)):
            amplitude = factor * stored[name][quality.index.get_loc(channel), shown]
            if np.isfinite(amplitude).any():
                ax.plot(rates[shown], amplitude, color=colour, label=name, linewidth=1)
        ax.set(title=channel, xlabel="Frequency (Hz)", ylabel=f"Amplitude ({unit})", ylim=(0, None))
        ax.legend()
    for (name, rows), colour in zip(noisepool.groupby("type"), SERIES, strict=False):
        axes[-1].plot(rows["n_components"], rows["agreement"], ".-", color=colour, label=name)
        chosen = rows[rows["chosen"]]
        axes[-1].plot(chosen["n_components"], chosen["agreement"], "o", color=colour, markersize=9)
    axes[-1].legend()
    axes[-1].set(
        title="Noisepool-PCA", xlabel="Components removed", ylabel="Agreement of odd and even runs"
    )
    return canvas


def quality_maps(quality: pd.DataFrame, layout: Layout) -> Canvas:
    """Maps of coherence and reliability. `quality` is indexed by channel."""
    canvas, axes = panels(2, height_in=3.2)
    top = max(quality["coherence"].max(), 0.4)
    layout.draw_map(axes[0], quality["coherence"], "Coherence", (1 / 3, top))
    layout.draw_map(axes[1], quality["reliability"], "Split-half reliability", label="Correlation")
    return canvas


def sensor_unit(sensor_type: str) -> tuple[str, float]:
    """Return the usual unit of a type of sensor, and the factor from SI."""
    if sensor_type not in KINDS:
        return "sensor units", 1
    return KINDS[sensor_type].unit, KINDS[sensor_type].per_si
