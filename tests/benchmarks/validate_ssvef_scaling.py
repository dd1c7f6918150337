"""Why the demo's scaling sweep peaks above 1, although its pRFs have the right size.

python -m tests.benchmarks.validate_ssvef_scaling [FOLDER]    (where `make demo` ran; default: here)

The demo's true response is taken out of its cleaned data, and others are put into the noise that
is left. The first holds just what the model assumes. Then come the five things that the simulator
does and the model ignores, each alone and all together, which gives the demo's own data again.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from prfmeg.derivatives.formats import read_table
from prfmeg.derivatives.forward import read_gain, read_sources
from prfmeg.derivatives.results import read_results
from prfmeg.derivatives.ssvef import read_responses
from prfmeg.prf.fields import Fields
from prfmeg.simulate.anatomy import individualise, read_anatomy
from prfmeg.simulate.designs import meg_design
from prfmeg.simulate.head import bem_gain
from prfmeg.simulate.mri_session import FMRIPREP
from prfmeg.simulate.retinotopy import neural_response
from prfmeg.simulate.sensor_arrays import head_to_mri, recording_info
from prfmeg.simulate.spec import load_spec
from prfmeg.simulate.truth import TRUTH
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.ssvef.sweeps import run_sweeps, sweep_table
from prfmeg.stimulus.stimulus import Stimulus

SPEC, SETTINGS = load_spec("demo"), SweepSettings(rotations_deg=[0])
DESIGN = meg_design(SPEC.flicker)
STIMULUS = Stimulus(DESIGN.apertures, SPEC.flicker.radius_deg)
IGNORED = ("head model", "unselected vertices", "vertex areas", "area strengths", "area phases")
PLACE = ["hemi", "vertex"]


class Subject:
    def __init__(self, folder, label):
        study, results = folder / "demo_study", read_results(folder / "results", label)
        self.recorded = read_responses(results.path("_desc-ssvef_responses.h5"))
        self.gain = read_gain(results.path("_gain.h5", "flicker"))
        self.fitted = read_sources(results.path("task-flicker_sources.tsv"))
        truth = read_table(study / TRUTH / f"sub-{label}/sub-{label}_space-fsnative_truth.tsv")
        columns = pd.DataFrame({"hemi": self.gain.hemi, "vertex": self.gain.vertex})
        self.truth = columns.reset_index(names="column").merge(truth, on=PLACE)
        self.true = self.fitted.with_fields(
            Fields("gaussian", self.fitted.fields.table[PLACE].merge(truth, on=PLACE))
        )

        subject = SPEC.subjects[label]
        renumbering = SPEC.rng(label, "vertices")
        anatomy = individualise(read_anatomy(SPEC.anatomy), subject.head_scale, renumbering)
        cortex, n_left = anatomy.cortex(), len(anatomy.hemispheres["L"].surfaces["white"])
        vertices = (self.truth.vertex + n_left * (self.truth.hemi == "R")).to_numpy()
        info = recording_info(SPEC.flicker.system, SPEC.flicker.sfreq_hz, anatomy, subject)
        subject_dir = study / FMRIPREP / "sourcedata" / "freesurfer" / f"sub-{label}"
        bem = bem_gain(info, head_to_mri(anatomy), subject_dir, cortex, vertices)
        self.bem = bem[[info.ch_names.index(name) for name in self.gain.channels]]
        self.area_mm2 = np.linalg.norm(cortex.area_vectors()[vertices], axis=1)
        self.noise = self.recorded.components[:1] - self.field(IGNORED)

    def field(self, ignored, scale=1):
        """Return (epoch, sensor), which differs from the model in the `ignored` ways alone."""
        areas = [SPEC.areas[name] for name in self.truth.area]
        factors = {
            "vertex areas": self.area_mm2,
            "area strengths": np.array([area.strength for area in areas]),
            "area phases": np.exp(1j * np.radians([area.phase_deg for area in areas])),
        }
        moment = 1e-9 * SPEC.flicker.density_nam_mm2
        for name, factor in factors.items():
            moment = moment * (factor if name in ignored else factor.mean())
        if "unselected vertices" not in ignored:
            moment = moment * self.truth.column.isin(self.fitted.column).to_numpy()
        gain = self.bem if "head model" in ignored else self.gain.matrix[:, self.truth.column]
        neural = neural_response(self.truth.assign(sigma=scale * self.truth.sigma), DESIGN)
        return self.recorded.expected(gain * moment @ neural)

    def left_over(self):
        """Return the power of the noise's mean over what noise alone gives: 1 if none is signal."""
        odd, even = replace(self.recorded, components=self.noise).halves
        return np.nanmean(np.sum(abs(odd + even) ** 2, axis=0) / np.sum(abs(odd - even) ** 2, 0))

    def peaks(self, field, sources, noise=1):
        """Return the best scale of both sweeps, and how much r2 the first gains over 1."""
        responses = replace(self.recorded, components=noise * self.noise + field)
        sweeps = run_sweeps(responses, self.gain, sources, STIMULUS, SETTINGS)
        unused = np.zeros(len(responses.channel))
        scaling, fixedpeak = (
            sweep_table(name, sweeps[name], unused, SETTINGS).set_index("scale").r2
            for name in ("scaling", "fixedpeak")
        )
        return scaling.idxmax(), fixedpeak.idxmax(), scaling.max() - scaling[1]

    def table(self):
        fields = {
            "the model": self.field([]),
            **{f"sizes x {scale}": self.field([], scale) for scale in (0.5, 1.9)},
            **{f"+ {name}": self.field([name]) for name in IGNORED},
            "+ all five": self.field(IGNORED),
        }
        rows = {
            "no noise, true pRFs swept": self.peaks(fields["the model"], self.true, noise=0),
            "no noise": self.peaks(fields["the model"], self.fitted, noise=0),
            "noise inverted": self.peaks(fields["the model"], self.fitted, noise=-1),
        }
        rows |= {name: self.peaks(field, self.fitted) for name, field in fields.items()}
        return pd.DataFrame(rows, ["scaling", "fixedpeak", "r2 gained"]).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    folder = parser.parse_args().folder
    mne.set_log_level("error")
    subjects = {label: Subject(folder, label) for label in SPEC.subjects}
    print("Left over:", *(f"{subject.left_over():.2f}" for subject in subjects.values()))
    tables = {label: subject.table() for label, subject in subjects.items()}
    table = pd.concat(tables, axis=1).swaplevel(axis=1)[list(tables["01"])]
    print(table.round(3).to_string())
    raise SystemExit(int((table.loc["no noise", "scaling"] != 1).any()))


if __name__ == "__main__":
    main()
