"""Small recordings with a known response, to which the tests add artefacts."""

from functools import cache

import mne
import numpy as np

from prfmeg.forward.gain import compute_gain
from prfmeg.simulate.anatomy import individualise, read_anatomy
from prfmeg.simulate.artefact_spec import ArtefactSpec
from prfmeg.simulate.artefacts import add_artefacts
from prfmeg.simulate.meg import femtotesla
from prfmeg.simulate.sensor_arrays import recording_info
from prfmeg.simulate.spec import SubjectSpec
from prfmeg.stimulus.schedule import Schedule

SFREQ, RESPONSE_FT = 250.0, 300.0
SOURCES_M = np.array([[0.01, -0.05, 0.05], [-0.02, -0.045, 0.06]])


@cache
def header(system="kit"):
    anatomy = individualise(read_anatomy("fsaverage4"), (0.95, 0.95, 0.95), None)
    return recording_info(system, SFREQ, anatomy, SubjectSpec())


def fields_of(info, points=SOURCES_M):
    """Return (sensor, dipole) in fT; for electrodes, a smooth pattern over the back of the head."""
    if "eeg" in info.get_channel_types():
        away = np.array([ch["loc"][:3] for ch in info["chs"]])[:, None] - points
        return away[..., 1] / np.linalg.norm(away, axis=-1) ** 3
    normals = np.tile([1.0, 0, 0], (len(points), 1))
    gain = compute_gain(info, np.eye(4), points, normals, origin=(0, 0, 0.04))
    return np.asarray(gain) / femtotesla(info)[:, None]


def record(system="kit", seed=0, duration_s=60, interval_s=0.8, **artefacts):
    """Return a recording of two stimuli, its events, and the response's fields (sensor, 2)."""
    info, rng = header(system), np.random.default_rng(seed)
    n_samples = round(duration_s * SFREQ)
    fields = fields_of(info)
    fields *= RESPONSE_FT / np.abs(fields).max()
    inside = rng.normal(size=(60, 3))
    background = fields_of(
        info, 0.055 * inside / np.linalg.norm(inside, axis=1)[:, None] + [0, 0, 0.04]
    )
    data = 25 * rng.normal(size=(info["nchan"], n_samples))
    data += 60 * background / np.abs(background).max() @ rng.normal(size=(60, n_samples))
    samples = np.rint(np.arange(1, duration_s - 1, interval_s) * SFREQ).astype(int)
    shown = rng.integers(2, size=len(samples))
    course = np.exp(-0.5 * ((np.arange(100) / SFREQ - 0.2) / 0.03) ** 2)
    for sample, which in zip(samples, shown, strict=True):
        data[:, sample : sample + 100] += np.outer(fields[:, which], course)
    schedule = Schedule(samples / SFREQ, 0.1, shown)
    monitors = add_artefacts(data, info, schedule, ArtefactSpec(**artefacts), rng)
    raw = mne.io.RawArray(data * femtotesla(info)[:, None], info.copy(), 500, verbose="error")
    for name, values in monitors.items():
        own = mne.create_info([name.upper()], SFREQ, name)
        extra = mne.io.RawArray(values[None] * 5e-8, own, 500, verbose="error")
        raw.add_channels([extra], force_update_info=True)
    events = np.c_[samples + raw.first_samp, np.zeros_like(shown), shown + 1]
    return raw, events, fields * femtotesla(info)[:, None]
