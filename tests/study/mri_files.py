"""Small FreeSurfer subjects and surface files for the tests of the MRI readers."""

import nibabel as nib
import numpy as np

from prfmeg.study.anatomy.fsaverage import FREESURFER_HEMI, template_surface
from prfmeg.study.plan import AnatomyPlan

N = 10_242
ORDER = np.random.default_rng(0).permutation(N)
"""The fsaverage5 vertex at each of the test subject's vertices."""


def anatomy_in(folder, **more):
    surfaces = {path.name: path for path in (folder / "surf").iterdir()}
    return AnatomyPlan(stem="sub-01/anat/sub-01", subject_dir=folder, surfaces=surfaces, **more)


def write_subject(folder):
    """Write fsaverage5 with its vertices shuffled, so that a missed registration shows."""
    (folder / "surf").mkdir(parents=True)
    for hemi, prefix in FREESURFER_HEMI.items():
        for name in ("white", "pial", "sphere.reg"):
            surface = template_surface("fsaverage5", hemi, name)
            nib.freesurfer.write_geometry(
                folder / "surf" / f"{prefix}.{name}",
                surface.points[ORDER] * 1000,
                np.argsort(ORDER)[surface.faces],
            )
    return anatomy_in(folder)


def write_mgz(path, values):
    """Write (vertex,) or (vertex, volume)."""
    values = np.asarray(values, dtype=np.float32)
    nib.MGHImage(values[:, None, None], np.eye(4)).to_filename(path)
    return path


def write_gifti(path, values, **meta):
    """Write (vertex,) or (vertex, volume)."""
    columns = np.asarray(values, dtype=np.float32).reshape(len(values), -1).T
    arrays = [nib.gifti.GiftiDataArray(c, meta=meta, encoding="B64BIN") for c in columns]
    nib.GiftiImage(darrays=arrays).to_filename(path)
    return path


def lopsided_stack(n_frames=24, shape=(20, 30)):
    """Return bars and a corner patch that no flip or transposition maps onto themselves."""
    stack = np.zeros((n_frames, *shape), dtype=np.float32)
    for frame in range(2, n_frames - 1):
        if frame % 2:
            stack[frame, frame % (shape[0] - 4) :][:4, 1:-5] = 1
        else:
            stack[frame, 2:-1, frame % (shape[1] - 4) :][:, :4] = 1
    stack[-1, 1:4, 1:8] = 1
    return stack
