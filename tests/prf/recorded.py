"""The real BOLD of the reference data."""

import h5py
import numpy as np
import pandas as pd

from prfmeg import Stimulus

V1_TR = 1.317025


def v1(reference_data):
    """Data, stimulus, prfpy's HRF and prfpy's fit."""
    folder = reference_data / "v1_bold"
    data = pd.read_csv(folder / "mask-v1_bold.tsv.gz", sep="\t", index_col=0).to_numpy().T
    frames = np.load(folder / "dm_gazecenter.npz")["arr_0"].transpose(0, 2, 1) / 9
    hrf = pd.read_csv(folder / "prfpy_hrf.tsv", sep="\t").hrf.to_numpy()
    theirs = pd.read_csv(folder / "prfpy_gauss_fit.tsv", sep="\t")
    return data, Stimulus(frames, 45 * 0.2271 / 2, V1_TR), hrf, theirs


def analyzeprf(reference_data):
    """Data and stimulus of each of four runs, at a TR of 2 s."""
    with h5py.File(reference_data / "analyzeprf" / "exampledataset.mat") as file:
        data = [file[cell][()].T for cell in file["data"][()].ravel()]
        frames = [file[cell][()].transpose(0, 2, 1) for cell in file["stimulus"][()].ravel()]
    return data, [Stimulus(np.clip(stack, 0, 1), 5, 1.0) for stack in frames]


def electrodes(reference_data):
    """By name, (electrode, position) responses with their stimulus: ECoG, then macaque MUA."""
    folder, sets = reference_data / "ecog_bars", {}
    frames, responses = np.load(folder / "apertures.npz")["bars"], np.load(folder / "responses.npz")
    radii = pd.read_csv(folder / "electrodes.tsv", sep="\t").groupby("subject").radius_deg.first()
    for n, radius in radii.items():
        data = np.concatenate([responses[f"sub{n}_{signal}"] for signal in ("ab", "sl")])
        sets[f"ECoG {n}"] = data, Stimulus(frames / frames.max(), radius)
    folder = reference_data / "macaque_mua"
    frames = np.load(folder / "apertures.npz")["apertures"]
    data = np.load(folder / "mua_odd_even.npy").mean(axis=0)
    return sets | {"MUA": (data, Stimulus(frames / frames.max(), 14.75))}
