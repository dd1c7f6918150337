"""How far the simulation's coarse boundary-element model is from one with four times the nodes."""

import tempfile
from pathlib import Path

import mne
import numpy as np

from prfmeg.simulate.anatomy import read_anatomy, write_anatomy
from prfmeg.simulate.head import bem_gain
from prfmeg.simulate.sensor_arrays import head_to_mri, recording_info
from prfmeg.simulate.spec import SubjectSpec


def main():
    mne.set_log_level("error")
    anatomy = read_anatomy("fsaverage5")
    cortex, trans = anatomy.cortex(), head_to_mri(anatomy)
    occipital = np.flatnonzero(cortex.points[:, 1] < -70)
    info = recording_info("neuromag", 1000, anatomy, SubjectSpec())
    with tempfile.TemporaryDirectory() as folder:
        subject_dir = Path(folder) / "sub-01"
        write_anatomy(anatomy, subject_dir)
        used = bem_gain(info, trans, subject_dir, cortex, occipital)
        fine = bem_gain(info, trans, subject_dir, cortex, occipital, ico=4)
    for kind in ("mag", "grad"):
        rows = mne.pick_types(info, meg=kind)
        error = np.linalg.norm(used[rows] - fine[rows]) / np.linalg.norm(fine[rows])
        print(f"{kind}: relative error {error:.3f} over {len(occipital)} occipital sources")
    print(f"sources outside the inner skull: {np.sum(~used.any(axis=0))}")


if __name__ == "__main__":
    main()
