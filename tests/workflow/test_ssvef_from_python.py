"""A notebook that cuts the study's recordings in MNE gets the workflow's numbers."""

import mne
import numpy as np
import pandas as pd
import yaml

from prfmeg import fit_ssvef
from prfmeg.config.schema import Config
from prfmeg.derivatives import endings
from prfmeg.derivatives.forward import read_model
from prfmeg.derivatives.results import read_results
from prfmeg.derivatives.ssvef import SWEEP_ENDINGS
from tests.workflow.running import thorough


def cut(path):
    raw = mne.io.read_raw(path, verbose="error")
    stem = path.name.rsplit("_", 1)[0]
    channels = pd.read_csv(path.with_name(f"{stem}_channels.tsv"), sep="\t")
    raw.info["bads"] = list(channels.query("status == 'bad'")["name"])
    table = pd.read_csv(path.with_name(f"{stem}_events.tsv"), sep="\t")
    samples = raw.first_samp + np.rint(table["onset"] * raw.info["sfreq"]).astype(int)
    events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
    tmax = table["duration"].max() + 0.1
    return mne.Epochs(
        raw, events, tmin=-0.1, tmax=tmax, baseline=None, metadata=table, verbose="error"
    )


@thorough
def test_epochs_of_the_same_runs_give_the_workflows_tables(tiny):
    results = read_results(tiny.out, "01")
    model = read_model([results.path(ending, "flicker") for ending in endings.SENSOR_MODEL])
    paths = sorted(tiny.study.glob("sub-01/**/*task-flicker*_meg.*"))
    runs = [cut(path) for path in paths if path.suffix != ".json"]
    config = Config.model_validate(yaml.safe_load(tiny.config.read_text("utf-8")))
    fit = fit_ssvef(runs, model, config.ssvef.frequency_hz, n_permutations=100, seed=config.seed)

    swept = fit.sweeps(**config.sweeps.model_dump())
    found = {
        endings.SSVEF_STATS: fit.table,
        endings.SSVEF_SUMMARY: fit.summary,
        endings.SSVEF_AREAS: fit.areas,
        endings.SHUFFLE_CONTROL: swept["shuffle"],
    } | {ending: swept[name] for name, ending in SWEEP_ENDINGS.items()}
    for ending, table in found.items():
        stored = results.table(ending, "flicker")
        pd.testing.assert_frame_equal(
            table, stored, check_dtype=False, rtol=1e-3, atol=1e-5, obj=ending
        )
