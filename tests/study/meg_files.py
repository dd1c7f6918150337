"""Small MEG tasks for the tests of the MEG readers."""

import mne
import numpy as np
import pandas as pd

from prfmeg.config.schema import Config
from prfmeg.study.meg.task import MegTask
from prfmeg.study.plan import MegPlan, MegRun, StimulusFiles
from tests.forward.heads import neuromag

SFREQ = 200.0
ONSETS_S = np.array([0.5, 1.0, 1.5, 2.0])
SHOWN = np.array([2, 0, -1, 1])


def make_raw(info=None, seed=0, n_samples=600, first_samp=1234):
    """Noise on a Neuromag array, with a trigger for each event: aperture + 1, or 9 for a blank."""
    info = neuromag(step=7) if info is None else info
    data = np.random.default_rng(seed).normal(size=(info["nchan"], n_samples)) * 1e-12
    full = mne.create_info([*info.ch_names, "STI101"], SFREQ, [*info.get_channel_types(), "stim"])
    for channel, source in zip(full["chs"], info["chs"], strict=False):
        channel.update(loc=source["loc"].copy(), coil_type=source["coil_type"])
    full["dev_head_t"] = info["dev_head_t"]
    trigger = np.zeros(n_samples)
    for onset_s, aperture in zip(ONSETS_S, SHOWN, strict=True):
        trigger[round(onset_s * SFREQ) :][:4] = aperture + 1 or 9
    return mne.io.RawArray(np.vstack([data, trigger]), full, first_samp, verbose="error")


def stimulus_files(folder, onsets_s=ONSETS_S):
    np.save(folder / "apertures.npy", np.eye(3, 36).reshape(3, 6, 6).cumsum(axis=2))
    events = {
        "onset": onsets_s,
        "duration": 0.5,
        "trial_type": np.where(SHOWN < 0, "blank", "bar"),
        "stim_file_index": [aperture + 1 or "n/a" for aperture in SHOWN],
    }
    pd.DataFrame(events).to_csv(folder / "events.tsv", sep="\t", index=False)
    return StimulusFiles(apertures=folder / "apertures.npy", events=folder / "events.tsv")


def run_of(path, **more):
    more.setdefault("stimulus", None)
    more["stimulus"] = more["stimulus"] or stimulus_files(path.parent)
    return MegRun(name=path.name.split("_meg")[0], recording=path, **more)


def save_run(folder, raw, number=1, **more):
    path = folder / f"sub-01_ses-meg_task-bars_run-{number}_meg.fif"
    raw.save(path, fmt="double", overwrite=True, verbose="error")
    return run_of(path, **more)


def plan_of(*runs, trans=None, **more):
    folder = runs[0].recording.parent
    runs = [run.model_copy(update={"trans": trans or run.trans}) for run in runs]
    return MegPlan(
        stem="sub-01/meg/sub-01_task-bars", task="bars", bids_dir=folder, runs=runs, **more
    )


def task_of(*runs, **meg):
    return MegTask(plan_of(*runs), Config(stimuli={"bars": {"radius_deg": 5}}, meg=meg))
