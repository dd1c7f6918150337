"""Keep a few rows of the demo's public outputs, for later releases to open.

After raising `FORMAT_VERSION`: python -m tests.derivatives.store_format results
"""

import sys
from pathlib import Path

import h5py
import mne
import nibabel

from prfmeg import read_results
from prfmeg.derivatives import formats

KEPT = 3
ENDINGS = [
    "_desc-gaussian_prf.tsv",
    "_hemi-L_space-fsnative_desc-gaussian_prf.func.gii",
    "task-flicker_gain.h5",
    "task-flicker_prediction.h5",
    "task-flicker_desc-sensors_info.fif",
    "_desc-ssvef_stats.tsv",
    "_desc-rotation_sweep.tsv",
    "_desc-scaling_sweep.tsv",
    "_desc-erf_latency.tsv",
]


def shrink(source, target):
    if source.suffix == ".tsv":
        target.write_text("".join(source.read_text().splitlines(keepends=True)[: KEPT + 1]))
    elif source.suffix == ".h5":
        with h5py.File(source) as whole, h5py.File(target, "w") as part:
            part.attrs.update(whole.attrs)
            for name, data in whole.items():
                part.create_dataset(name, data=data[(slice(KEPT),) * data.ndim], dtype=data.dtype)
    elif source.suffix == ".gii":
        image = nibabel.load(source)
        for array in image.darrays:
            array.data, array.dims = array.data[:KEPT], [KEPT]
        nibabel.save(image, target)
    else:
        mne.io.write_info(target, mne.pick_info(mne.io.read_info(source), range(KEPT)))


if __name__ == "__main__":
    root = Path(sys.argv[1])
    stored = Path(__file__).parent / "stored" / f"version-{formats.FORMAT_VERSION}"
    stored.mkdir()  # A version that was released is never written again.
    files = [*map(read_results(root, "01").path, ENDINGS), root / "group" / "subjects.tsv"]
    for source in files:
        target = stored / source.relative_to(root)
        sidecar = formats.read_sidecar(source)
        sidecar["Sources"] = [Path(name).name for name in sidecar["Sources"]]
        formats.write_json(formats.sidecar_path(target), sidecar)
        shrink(source, target)
