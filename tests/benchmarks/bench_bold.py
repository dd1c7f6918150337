"""Time the reading of full-size BOLD runs, and the sampling of volumes beside nilearn's.

PRFMEG_REFERENCE_DATA=... python tests/benchmarks/bench_bold.py
"""

import os
import tempfile
import time
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import nibabel as nib
import numpy as np
from nilearn.surface import vol_to_surf

from prfmeg.config.mri import AreaSettings, BoldSettings
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.cortex.sampling import DEPTHS, ribbon_weights
from prfmeg.cortex.smoothing import smooth
from prfmeg.derivatives.bold import write_bold
from prfmeg.derivatives.writer import Outputs
from prfmeg.study.anatomy.surfaces import read_surfaces
from prfmeg.study.bold.task import BoldTask
from prfmeg.study.plan import AnatomyPlan, BoldPlan, BoldRun, StimulusFiles

N_VOLUMES, N_SAMPLED = 200, 20
RNG = np.random.default_rng(0)


@contextmanager
def timed(label):
    start = time.process_time()
    yield
    print(f"{label}: {time.process_time() - start:.2f} CPU s")


def read_runs(anatomy, whites, folder):
    paths = tuple(folder / f"hemi-{hemi}.func.gii" for hemi in whites)
    for path, white in zip(paths, whites.values(), strict=True):
        volume = nib.gifti.GiftiDataArray(RNG.normal(800, 8, len(white)).astype("f4"))
        other = nib.gifti.GiftiDataArray(volume.data + 1)
        nib.GiftiImage(darrays=[volume, other] * (N_VOLUMES // 2)).to_filename(path)
    run = BoldRun(name="run", data=paths, stimulus=StimulusFiles(), tr_s=1)
    stimulus = StimulusSettings(radius_deg=8, draw=[{"shape": "bar", "steps": N_VOLUMES}])
    plan = BoldPlan(stem="sub-01", runs=(run, run))
    size = sum(map(len, whites.values()))
    tracemalloc.start()
    with timed(f"two GIFTI runs of {size} vertices and {N_VOLUMES} volumes, with the atlas"):
        task = BoldTask(plan, anatomy, stimulus, BoldSettings(), AreaSettings())
        write_bold(Outputs(folder, "sub-01", folder / "staging"), task)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"  peak memory {peak_mb:.0f} MB; one run is {4 * size * N_VOLUMES / 1e6:.0f} MB")


def sample_volumes(white, pial):
    affine = nib.affines.from_matvec(2 * np.eye(3), [-100, -120, -100])
    volumes = RNG.normal(size=(100, 120, 100, N_SAMPLED)).astype("f4")
    inner, outer = (1000 * surface.points for surface in (white, pial))
    with timed(f"sampling {N_SAMPLED} volumes to {len(white)} vertices"):
        sides = [nib.affines.apply_affine(np.linalg.inv(affine), side) for side in (inner, outer)]
        weights = ribbon_weights(*sides, np.ones(volumes.shape[:3], dtype=bool))
        ours = weights @ volumes.reshape(-1, N_SAMPLED, order="F")
    with timed("  the same with nilearn"):
        theirs = vol_to_surf(
            nib.Nifti1Image(volumes, affine),
            (outer, pial.faces),
            inner_mesh=(inner, white.faces),
            depth=DEPTHS,
            interpolation="linear",
        )
    print(f"  largest difference {np.abs(ours - theirs).max():.1e}")


def main():
    subject = Path(os.environ["PRFMEG_REFERENCE_DATA"]) / "freesurfer" / "sample_ecog"
    surfaces = {path.name: path for path in (subject / "surf").iterdir()}
    anatomy = AnatomyPlan(stem="sub-01", subject_dir=subject, surfaces=surfaces)
    whites = read_surfaces(anatomy, "white")
    with tempfile.TemporaryDirectory() as folder:
        read_runs(anatomy, whites, Path(folder))
    sample_volumes(whites["L"], read_surfaces(anatomy, "pial")["L"])
    size = len(whites["L"])
    with timed(f"smoothing four maps of {size} vertices by 3 mm"):
        smooth(whites["L"], RNG.normal(size=(size, 4)), np.ones(size), 0.003)


if __name__ == "__main__":
    main()
