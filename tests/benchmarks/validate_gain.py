"""Compare our head models with MNE's BEM, on two heads and four sensor arrays.

Run `python -m tests.benchmarks.validate_gain` with PRFMEG_REFERENCE_DATA set.
"""

import os
import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import prfmeg
from prfmeg.forward.bem import Bem
from prfmeg.forward.skull import fit_sphere, thinned
from prfmeg.study.anatomy.head import Head
from prfmeg.study.find import anatomy as find
from tests.forward import heads
from tests.study.mri_files import anatomy_in, write_subject

N_DIPOLES = 400
TARGET = 0.2
BEM_TARGET = 0.01


def bem_solution(skull):
    """MNE's own BEM of the inner skull, thinned to about 2,500 vertices."""
    skull = thinned(skull)
    surface = {"id": 1, "sigma": 0.3, "coord_frame": 5, "rr": skull.points, "tris": skull.faces}
    with mne.use_log_level("error"):
        return mne.make_bem_solution([mne.surface.complete_surface_info(surface)])


def errors(cortex, skull, trans, head, arrays):
    dipoles = heads.occipital_dipoles(cortex, N_DIPOLES)
    solution = bem_solution(skull)
    centre = fit_sphere(skull.points, skull.vertex_areas)
    origin = mne.transforms.apply_trans(np.linalg.inv(trans["trans"]), centre)
    models = {
        "bem": {"model": "bem", "inner_skull": skull},
        "sphere at 0, 0, 40 mm": {},
        "fitted sphere": {"origin": origin},
        "overlapping": {"model": "overlapping_spheres", "inner_skull": skull},
        "estimated skull": {"model": "overlapping_spheres", "inner_skull": head.inner_skull},
        "hull alone": {"model": "overlapping_spheres", "inner_skull": head.cortex_hull},
    }
    for system, info in arrays.items():
        bem = heads.mne_gain(info, trans, *dipoles, solution)
        gains = {
            name: prfmeg.compute_gain(info, trans, *dipoles, **models[name]) for name in models
        }
        kinds = np.array(info.get_channel_types(mne.pick_types(info, meg=True, ref_meg=False)))
        for kind in np.unique(kinds):
            rows = kinds == kind
            row = {
                name: heads.relative_error(gain[rows], bem[rows]) for name, gain in gains.items()
            }
            row["bem"] = np.median(heads.dipole_errors(gains["bem"][rows], bem[rows]))
            yield {"sensors": f"{system} {kind}" if system == "neuromag" else system, **row}


def estimated_layer_errors(data):
    """The median dipole's EEG pattern and size, if some of a real head's files are lost."""
    cortex, _, _, trans = heads.real_head(data)
    dipoles = heads.occipital_dipoles(cortex, N_DIPOLES)
    whole = find.anatomy_in(data / "freesurfer/sample_ecog")
    lost = {"nothing": (), "the outer skull": ("outer_skull",)}
    lost["all of bem/"] = ("outer_skull", "inner_skull", "scalp")
    true = None
    for name, parts in lost.items():
        bem = Bem(Head(whole.model_copy(update=dict.fromkeys(parts))).layers)
        gain = prfmeg.compute_gain(heads.eeg_cap(), trans, *dipoles, bem=bem)
        gain -= gain.mean(axis=0)
        true = gain if true is None else true
        sizes = np.linalg.norm(gain, axis=0) / np.linalg.norm(true, axis=0)
        pattern = np.nanmedian(heads.dipole_errors(gain / sizes, true))
        print(f"EEG with {name} estimated: pattern {pattern:.2f}, size {np.nanmedian(sizes):.2f}")


def main():
    data = Path(os.environ["PRFMEG_REFERENCE_DATA"])
    estimated_layer_errors(data)
    arrays = {"neuromag": heads.neuromag()}
    arrays |= {system: heads.read_real(data, system).info for system in ("kit", "ctf", "bti")}
    cortex, skull, _, trans = heads.real_head(data)
    with tempfile.TemporaryDirectory() as folder:
        subjects = {
            "fsaverage": (
                heads.fsaverage_cortex(),
                heads.fsaverage_shell("inner_skull-bem"),
                heads.fsaverage_trans(),
                Head(write_subject(Path(folder))),
            ),
            "sample_ecog": (
                cortex,
                skull,
                trans,
                Head(anatomy_in(data / "freesurfer/sample_ecog")),
            ),
        }
        table = pd.DataFrame(
            {"head": name, **row} for name in subjects for row in errors(*subjects[name], arrays)
        )
    print(table.to_string(index=False, float_format="{:.2g}".format))
    if table.bem.max() > BEM_TARGET:
        raise SystemExit(f"The median dipole's gain is more than {BEM_TARGET} off MNE's BEM.")
    if table.overlapping.max() > TARGET:
        raise SystemExit(f"Overlapping spheres are more than {TARGET} off the BEM.")


if __name__ == "__main__":
    main()
