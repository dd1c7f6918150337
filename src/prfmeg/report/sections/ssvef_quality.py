"""The steady-state data before any model: cleaning, spectra, coherence and reliability."""

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table
from prfmeg.report.sections import ssvef_figures as draw
from prfmeg.report.topography import Layout
from prfmeg.ssvef.settings import SsvefSettings

_TITLE = "Steady-state data"
_MAPS_CAPTION = (
    "Both should be highest over the back of the head. Noise gives a coherence of 1/3 and a "
    "reliability of 0. Where sensors share a place, the best is shown."
)


def subject_sections(view: SubjectView) -> list[Section]:
    results, settings = view.results, view.config.ssvef
    if not results.has(endings.SSVEF_QUALITY):
        return []
    quality = results.table(endings.SSVEF_QUALITY).set_index("channel")
    noisepool = results.table(endings.SSVEF_NOISEPOOL)
    layout = Layout.of(results.info(settings.task))
    window_s = results.sidecar(endings.SSVEF_RESPONSES)["window_s"]
    items = [
        _losses(results.table(endings.SSVEF_CLEANING)),
        _spectra(results, quality, noisepool, settings).made_from(
            results, endings.SSVEF_SPECTRA, endings.SSVEF_NOISEPOOL
        ),
        _maps(quality, layout).made_from(results, endings.SSVEF_QUALITY),
    ]
    return [Section(_TITLE, items, methods=_methods(settings, window_s, noisepool))]


def group_sections(view: GroupView) -> list[Section]:
    if not view.results.has(endings.SSVEF_QUALITY):
        return []
    quality = view.results.table(endings.SSVEF_QUALITY)
    means = quality.groupby("channel")[["coherence", "reliability"]].mean()
    figure = _maps(means, group_layout(view)).made_from(view.results, endings.SSVEF_QUALITY)
    return [Section(_TITLE, [figure])]


def group_layout(view: GroupView) -> Layout:
    """Return the sensors of all subjects who have the steady-state task."""
    task = view.config.ssvef.task
    having = [r for r in view.subjects.values() if r.has(endings.SENSORS_INFO, task)]
    return Layout.of(*(results.info(task) for results in having))


def _losses(record: pd.DataFrame) -> Table | str:
    if record.empty:
        return "Cleaning dropped and repaired nothing."
    rows = record.groupby(["what", "action"], sort=False).agg(
        Count=("reason", "size"),
        Sensors=("channel", lambda names: ", ".join(names.value_counts().index[:8])),
        Reason=("reason", lambda reasons: reasons.mode()[0]),
    )
    caption = "A window is one sensor in one epoch. The most common sensors and reason are shown."
    return Table("Cleaning", caption, rows.reset_index().rename(columns=str.capitalize))


def _spectra(
    results: Results, quality: pd.DataFrame, noisepool: pd.DataFrame, settings: SsvefSettings
) -> Figure:
    spectra = results.arrays(endings.SSVEF_SPECTRA)
    canvas = draw.spectra(spectra, quality, noisepool, settings.frequency_hz or 0)
    caption = (
        f"The most coherent sensors should peak at {settings.frequency_hz:g} Hz during the "
        "stimulus, and not in blanks. The large dot is the number of noise components removed. "
        "Unless that was set, it stays at 0 if removal does not clearly raise the agreement, "
        "takes less than a fifth of the noise, or harms the other sensors."
    )
    return Figure("ssvefspectra", "Spectra and noise removal", caption, canvas)


def _maps(quality: pd.DataFrame, layout: Layout) -> Figure:
    canvas = draw.quality_maps(quality, layout)
    return Figure("ssvefquality", "Coherence and reliability", _MAPS_CAPTION, canvas)


def _methods(settings: SsvefSettings, window_s: float, noisepool: pd.DataFrame) -> str:
    chosen = noisepool[noisepool["chosen"]]
    counts = " and ".join(f"{row.n_components} ({row.type})" for row in chosen.itertuples())
    cleaning = settings.cleaning
    above = f" or above {cleaning.max_variance_ratio:g}" if cleaning.max_variance_ratio else ""
    return (
        "The steady-state data were epochs that had been cleaned elsewhere. "
        * bool(settings.epochs)
        + f"The {settings.frequency_hz:g} Hz Fourier component was taken from {window_s:.3g} s of "
        f"each event, starting {1000 * settings.skip_s:g} ms after its onset. Data with a variance "
        f"below {cleaning.min_variance_ratio:g}{above} times the median of their sensor type were "
        "marked as bad. An epoch was dropped if over "
        f"{cleaning.max_bad_sensors:.0%} of its sensors were bad, and a sensor if it was bad in "
        f"over {cleaning.max_bad_epochs:.0%} of the epochs. The other bad data were interpolated. "
        f"Noisepool-PCA (Kupers et al. 2021) removed {counts} components. Each sensor's coherence "
        f"with the flicker was measured, and its reliability over {settings.n_splits} random "
        "splits of the runs."
    )
