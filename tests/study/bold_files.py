"""Write small BOLD runs, and prepare them as the workflow does."""

import nibabel as nib
import numpy as np
import pandas as pd

from prfmeg.config.mri import AreaSettings, BoldSettings
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold, write_bold
from prfmeg.derivatives.writer import Outputs
from prfmeg.study.bold.task import BoldTask
from prfmeg.study.plan import BoldPlan, BoldRun, StimulusFiles
from tests.study.mri_files import N, lopsided_stack, write_gifti

T = 24
RAW = np.random.default_rng(0).normal(np.linspace(500, 900, 2 * N)[:, None], 5, (2 * N, T))
RAW = RAW.astype(np.float32)
PERCENT = 100 * (RAW / RAW.mean(axis=1, keepdims=True, dtype=float) - 1)
SMALL = RAW[:40]


def surface_run(folder, data=SMALL, write=write_gifti, ending="func.gii", meta=(), **more):
    halves = zip("LR", np.split(data, 2), strict=True)
    paths = [write(folder / f"bold_hemi-{h}.{ending}", half, **dict(meta)) for h, half in halves]
    return run_of(folder, *paths, **more)


def run_of(folder, *paths, n_frames=T, events=None, tr_s=2.0, **more):
    np.save(folder / "bars.npy", lopsided_stack(n_frames))
    if events is not None:
        pd.DataFrame(events).to_csv(folder / "events.tsv", sep="\t", index=False)
    files = StimulusFiles(apertures=folder / "bars.npy", events=events and folder / "events.tsv")
    return BoldRun(name="sub-01_task-bars_run-1", data=paths, stimulus=files, tr_s=tr_s, **more)


def prepare(*runs, anatomy=None, plan=(), stimulus=(), areas=(), **settings):
    root = runs[0].data[0].parent / "out"
    task = BoldTask(
        BoldPlan(stem="sub-01", runs=runs, **dict(plan)),
        anatomy,
        StimulusSettings(radius_deg=8, **dict(stimulus)),
        BoldSettings(**settings),
        AreaSettings(**dict(areas)),
    )
    out = Outputs(root, "sub-01", root / "staging")
    write_bold(out, task, BoldSettings(**settings).half_precision)
    out.commit()
    return PreparedBold(root / f"sub-01{endings.PREPARED_BOLD}")


def write_nifti(path, values, affine):
    image = nib.Nifti1Image(np.asarray(values, dtype=np.float32), affine)
    image.header.set_xyzt_units("mm", "msec")
    image.header["pixdim"][4] = 2000
    image.to_filename(path)
    return path
