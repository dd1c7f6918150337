"""Studies of empty files: small ones to alter, and the real listings of the reference data."""

import json
import shutil
from pathlib import Path

from prfmeg.config.load import load_config
from prfmeg.study.index import index_study

EVENTS = "onset\tduration\ttrial_type\tstim_file_index\n0\t1\tblank\tn/a\n1\t1\tbar\t1\n"
STIMULUS = {"radius_deg": 8, "apertures": "stimuli/bars.npy"}
CONFIG = {
    "stimuli": {"bars": STIMULUS, "flash": STIMULUS},
    "prf": {"task": "bars"},
    "erf": {"task": "flash"},
}
PREP = "derivatives/fmriprep"
SURFER = "derivatives/fmriprep/sourcedata/freesurfer"
FUNC = f"{PREP}/sub-01/func"
RUN = "sub-01_task-bars_run-01"
MEG = "sub-01/meg/sub-01_task-flash_run-01"


class Tree:
    """A study on disk."""

    def __init__(self, root: Path):
        self.root = root

    def add(self, *names, text=""):
        for name in names:
            path = self.root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
        return self

    def remove(self, pattern):
        paths = list(self.root.glob(pattern))
        assert paths, pattern
        for path in paths:
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()

    def move(self, old, new):
        (self.root / old).rename(self.root / "moving")
        (self.root / new).parent.mkdir(parents=True, exist_ok=True)
        (self.root / "moving").rename(self.root / new)

    def respell(self, pattern, old, new):
        paths = [path for path in self.root.glob(pattern) if old in path.name]
        assert paths, pattern
        for path in paths:
            path.rename(path.with_name(path.name.replace(old, new)))

    def add_subject(self, label, runs=("01", "02")):
        sub = f"sub-{label}"
        for run in runs:
            bold = f"{sub}/func/{sub}_task-bars_run-{run}"
            meg = f"{sub}/meg/{sub}_task-flash_run-{run}"
            self.add(f"{bold}_bold.nii.gz", f"{meg}_meg.fif", f"{meg}_channels.tsv")
            self.add(f"{meg}_events.tsv", text=EVENTS)
            self.add(*(f"{PREP}/{bold}_hemi-{hemi}_space-fsnative_bold.func.gii" for hemi in "LR"))
        for name in ("white", "pial", "sphere.reg"):
            self.add(f"{SURFER}/{sub}/surf/lh.{name}", f"{SURFER}/{sub}/surf/rh.{name}")
        self.add("stimuli/bars.npy", f"derivatives/coreg/{sub}_trans.fif")
        return self.add("task-bars_bold.json", text={"RepetitionTime": 1.5})

    def index(self, **settings):
        plans = index_study(load_config([], {"bids_dir": self.root, **CONFIG, **settings}))
        assert all(path.exists() for plan in plans.values() for path in plan.files())
        return plans

    def plan(self, **settings):
        return self.index(**settings)["01"]


def stimuli(**tasks):
    return {
        **CONFIG["stimuli"],
        **{task: {"radius_deg": 8, **rest} for task, rest in tasks.items()},
    }


def problems(plan):
    parts = (plan.anatomy, plan.bold, plan.ssvef, plan.erf, plan.ephys, plan.classic)
    return "\n".join(problem for part in parts if part for problem in part.problems)


def rebuild(layout: Path, root: Path) -> Tree:
    """Make every file of a listing, empty but for the sidecars and tables that came with it."""
    tree = Tree(root)
    for line in (layout / "LISTING.txt").read_text(encoding="utf-8").splitlines():
        tree.add(line.removeprefix(f"{layout.name}/"))
    shutil.copytree(layout, root, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for folder in (root, *root.rglob("*/")):
        folder.chmod(0o755)
    return tree
