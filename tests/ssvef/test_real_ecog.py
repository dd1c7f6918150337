"""Human ECoG responses to bars that flicker at 15 Hz (Winawer et al. 2013).

Each electrode is predicted by the authors' broadband pRF, which has not seen these responses.
"""

import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg import fit_ssvef
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.stimulus import Stimulus

ROTATIONS = [-90, -45, -22.5, 0, 22.5, 45, 90]


def subjects(folder):
    """Yield the complex responses and the model of each subject's well-fitted V1 to V3."""
    electrodes = pd.read_csv(folder / "electrodes.tsv", sep="\t")
    electrodes["row"] = electrodes.groupby("subject").cumcount()
    fits = pd.read_csv(folder / "authors_fits.tsv", sep="\t").query("signal == 'ab'")
    chosen = electrodes.merge(fits).query("v123 == 1 and r2_about_mean > 0.3")
    with np.load(folder / "responses.npz") as stored, np.load(folder / "apertures.npz") as images:
        arrays, bars = dict(stored), images["bars"]
    for subject, table in chosen.groupby("subject"):
        amplitude, phase = (arrays[f"sub{subject}_{k}"][table["row"]] for k in ("sl", "sl_phase"))
        each, names = np.arange(len(table)), tuple(f"E{number}" for number in table["chan"])
        prfs = table[["x", "y"]].assign(sigma=table["size"], gain=1.0).reset_index(drop=True)
        model = SensorModel(
            Gain(np.eye(len(table)), names, np.full(len(table), "L"), each),
            Sources(Fields("gaussian", prfs), each, "V1"),
            Stimulus(bars, table["radius_deg"].iloc[0]),
        )
        yield np.maximum(amplitude, 0) * np.exp(1j * phase), model


def as_epochs(responses, model, kind):
    """One second of a 15 Hz wave for each response."""
    waves = (responses.T[..., None] * np.exp(2j * np.pi * 15 * np.arange(300) / 300)).real
    info = mne.create_info(list(model.gain.channels), 300, kind)
    events = np.column_stack([300 * np.arange(288), np.zeros(288, int), np.arange(288) + 1])
    return mne.EpochsArray(1e-6 * waves, info, events, verbose="error")


@pytest.mark.parametrize("kind", ["array", "ecog", "eeg", "misc"])
def test_broadband_prfs_predict_the_flicker_response_and_rotated_ones_do_not(reference_data, kind):
    r2, curves = [], []
    for responses, model in subjects(reference_data / "ecog_bars"):
        runs = responses if kind == "array" else as_epochs(responses, model, kind)
        fit = fit_ssvef(runs, model, frequency_hz=15, n_permutations=100)
        sweep = fit.rotation_sweep(ROTATIONS).set_index("rotation_deg")
        r2 += list(fit.table["r2"])
        curves.append(sweep["r2"] * sweep["n_sensors"])
    curve = sum(curves) / len(r2)
    assert len(r2) == 13
    # One pRF is a fortieth of a pixel wide and predicts nothing. It counts as the worst.
    assert np.median(np.nan_to_num(r2, nan=-np.inf)) >= 0.55
    assert curve.idxmax() == 0
    assert curve[[-90, 90]].max() < 0.15
