"""Results for the explorer to show: a made-up cortex, and fits of made-up MEG and EEG."""

import base64
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd

from prfmeg import Stimulus, fit_erf, fit_ssvef, read_results
from prfmeg.config.schema import Config
from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import write_bold
from prfmeg.derivatives.erf import write_fit
from prfmeg.derivatives.forward import gain_arrays, prediction_arrays, sources_table, write_stimulus
from prfmeg.derivatives.ssvef import datasets
from prfmeg.derivatives.writer import Outputs
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.prf.fields import Fields
from prfmeg.prf.run import Run
from prfmeg.report.parts import SubjectView
from prfmeg.ssvef.analysis import sweep_model
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.study.anatomy.fsaverage import template_surface
from prfmeg.study.plan import BoldPlan, MegPlan, SubjectPlan
from tests.forward.heads import neuromag
from tests.study.eeg_files import cap_info

ODD_AREA, MARKUP_AREA = "_VO$1^$", "<b>V2</b>"
SFREQ = 100
QUICK = {"n_repeats": 2, "n_permutations": 100, "n_bootstraps": 100, "n_controls": 0}

# Bars that cover whole patches of the explorer's 24 x 24, so that their responses are exact sums.
_ACROSS = np.repeat(np.eye(6), 4, axis=1)[:, None].repeat(24, axis=1)
PATCH_BARS = np.concatenate([_ACROSS, _ACROSS.swapaxes(1, 2)])
BARS = Stimulus(PATCH_BARS.repeat(4, 1).repeat(4, 2), 6)


def outputs(root, folder, task):
    return Outputs(root, f"sub-01/{folder}/sub-01_task-{task}", root / "staging")


def view_of(root, space="fsaverage5"):
    tasks = {"ssvef": "flicker", "erf": "flash"}
    parts = {name: MegPlan(stem="", task=task, bids_dir=root) for name, task in tasks.items()}
    plan = SubjectPlan(subject="01", bold=BoldPlan(stem="", space=space), **parts)
    return SubjectView(read_results(root, "01", superseded=True), Config(), plan)


def write_cortex(root, space, n_volumes):
    """Areas hold the hindmost eighth, with some noise. Beyond them a band responds, a pole is NaN.

    Every value is random, and the series are white noise, so that they pack as badly as any can.
    """
    rng, tables = np.random.default_rng(0), []
    for hemi in "LR":
        _, front, up = template_surface(space, hemi, "inflated").points.T
        rank, n = pd.Series(front).rank(pct=True).to_numpy(), len(front)
        area = np.select([rank < 0.04, rank < 0.125], [ODD_AREA, MARKUP_AREA], None)
        responsive = (rank < 0.2) & (rng.random(n) < 0.9)
        table = pd.DataFrame({"hemi": hemi, "vertex": range(n), "area": area})
        table[["x", "y"]] = np.c_[np.full(n, 3 if hemi == "L" else -3), 50 * up]
        table[["x", "y"]] += rng.normal(0, 0.2, (n, 2))
        table[["sigma", "gain", "r2", "r2_cv"]] = rng.uniform(0.3, 0.9, (n, 4))
        table["responsive"] = responsive
        table.loc[rank > 0.99, "x":"r2_cv"] = np.nan
        tables.append(table)
    table, out = pd.concat(tables, ignore_index=True), outputs(root, "func", "bars")
    out.table(endings.PRF_TABLE.format(model="gaussian"), table, Space=space)
    out.table(endings.PRF_AREAS, pd.DataFrame({"area": [ODD_AREA]}), StimulusRadius=6)
    data = np.resize(rng.normal(size=(9973, n_volumes)).astype("f2"), (len(table), n_volumes))
    frames = Stimulus(PATCH_BARS[rng.integers(12, size=n_volumes)], 6, 1.0)
    run = SimpleNamespace(name="run-1", field_strength_t=None, echo_time_s=None)
    task = SimpleNamespace(
        plan=SimpleNamespace(runs=[run]),
        source=SimpleNamespace(space=space, form="surface", geometry={}),
        has_areas=False,
        runs=lambda: [Run(data, frames, 1.0)],
        units=lambda: (table[["hemi", "vertex", "area"]], ()),
    )
    write_bold(out, task)
    out.commit()
    return table


def sensors(modalities):
    """Magnetometers and gradiometers, electrodes, or both."""
    infos = {"meg": neuromag(step=7), "eeg": cap_info()}
    infos = [infos[name] for name in modalities]
    channels = [channel for info in infos for channel in info["chs"]]
    types = [kind for info in infos for kind in info.get_channel_types()]
    info = mne.create_info([channel["ch_name"] for channel in channels], SFREQ, types)
    for new, old in zip(info["chs"], channels, strict=True):
        new["loc"][:] = old["loc"]
    return info


def sizes_of(info):
    usual = {"mag": 1e-13, "grad": 4e-12, "eeg": 1e-6}
    return np.array([usual[kind] for kind in info.get_channel_types()])


def random_model(info, prf_model="gaussian"):
    """The gain knows nothing of any projector, reference or bad sensor."""
    rng, n = np.random.default_rng(1), 40
    table = pd.DataFrame({"hemi": "L", "vertex": range(n), "sigma": 1.0, "gain": 0.1})
    table[["x", "y"]] = rng.uniform(-5, 5, (n, 2))
    table["exponent"] = 0.5
    sources = Sources(Fields(prf_model, table), range(n), np.resize([ODD_AREA, "V1"], n))
    strength = sizes_of(info) * rng.uniform(0.1, 1, len(info.ch_names))
    matrix = strength[:, None] * rng.normal(size=(len(strength), n))
    gain = Gain(matrix, tuple(info.ch_names), np.full(n, "L"), np.arange(n))
    return SensorModel(gain, sources, BARS, info)


def record(info, responses, repeats, tmin, seed):
    """Add each sensor's own noise, and a shared one, to (aperture, sensor, time)."""
    rng, shown = np.random.default_rng(seed), np.tile(np.arange(len(responses)), repeats)
    shared = np.random.default_rng(2).normal(size=(len(info.ch_names), 3))
    noise = rng.normal(size=responses[shown].shape)
    data = responses[shown] + sizes_of(info)[:, None] * (0.1 * noise + 0.2 * shared @ noise[:, :3])
    events = np.column_stack([SFREQ * np.arange(len(shown)), 0 * shown, shown + 1])
    return mne.EpochsArray(data, info, events, tmin, verbose="error")


def flashes(model):
    times_s = np.arange(-10, 41) / SFREQ
    courses = np.exp(-0.5 * ((times_s - np.array([[0.09], [0.15]])) / 0.02) ** 2) * [[1], [-1]]
    responses = np.einsum("spa,at->pst", model.prediction.values, courses)
    return record(model.info, responses, 8, -0.1, 0)


def _write_model(out, model, info):
    out.arrays(endings.GAIN, gain_arrays(model.gain))
    out.arrays(endings.PREDICTION, prediction_arrays(model.prediction))
    out.table(endings.SOURCES, sources_table(model.sources), Prfs="gaussian")
    out.table(endings.SELECTION_COUNTS, pd.DataFrame({"area": model.sources.areas}))
    mne.io.write_info(out.file(endings.SENSORS_INFO), info)
    write_stimulus(out, model.stimulus)


def write_evoked(root, model, epochs):
    out = outputs(root, "meg", "flash")
    _write_model(out, model, epochs.info)
    write_fit(out, fit_erf(epochs, model.prediction, validate_model=False, **QUICK))
    out.commit()


def write_steady_state(root, model):
    """Sensor 4 is far too loud throughout, and sensor 7 in one epoch."""
    wave = np.cos(2 * np.pi * 10 * np.arange(SFREQ) / SFREQ)
    responses = model.prediction.values.sum(axis=2).T[..., None] * wave
    runs = [record(model.info, responses, 1, 0, seed) for seed in range(4)]
    for run in runs:
        run.get_data(copy=False)[:, 4] *= 1000
    runs[0].get_data(copy=False)[2, 7] *= 1000
    cleaning = {"n_components": 3}
    fit = fit_ssvef(runs, model.prediction, 10, n_permutations=100, cleaning=cleaning)
    steps = SweepSettings(rotations_deg=(-90, 0, 90), scales=(1,), n_shuffles=0)
    swept = sweep_model(fit.responses, model, np.ones(len(model.gain.channels)), steps, 0)
    out = outputs(root, "meg", "flicker")
    _write_model(out, model, model.info)
    out.arrays(endings.SSVEF_RESPONSES, datasets(fit.responses))
    out.table(endings.SSVEF_STATS, fit.table)
    out.table(endings.ROTATION_SWEEP, swept.tables["rotation"])
    out.arrays(endings.SENSOR_FIT.format(sweep="rotation"), datasets(swept.fits["rotation"]))
    out.commit()


def unpacked(packed):
    """Open an array or curves, as the page does."""
    if "steps" in packed:
        return unpacked(packed["steps"]) * unpacked(packed["scale"])[..., None].astype(float)
    values = np.frombuffer(base64.b64decode(packed["bytes"]), f"<{packed['kind']}")
    return values.reshape(packed["shape"])
