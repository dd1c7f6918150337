"""Time the index and a dry run on studies of empty files: `python -m tests.benchmarks.bench_index`.

Each subject has 8 fMRI runs with 20 files each from fMRIPrep, and 20 MEG runs of 140 events:
12 of flicker and 8 of flashes.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from prfmeg.config.load import load_config
from prfmeg.resources import PIPELINE_DIR
from prfmeg.study.index import index_study
from tests.study.trees import CONFIG, PREP, Tree

EVENTS = "onset\tduration\ttrial_type\tstim_file\n" + "".join(
    f"{number * 1.3:g}\t1.3\tbar\tbars/{number % 110}.png\n" for number in range(140)
)
OTHER_OUTPUTS = [
    f"space-{space}_{name}.{extension}"
    for space in ("T1w", "MNI152NLin2009cAsym", "MNI152NLin6Asym")
    for name in ("desc-preproc_bold", "desc-brain_mask", "boldref")
    for extension in ("nii.gz", "json")
]


def write_study(root, n_subjects):
    tree = Tree(root).add(*(f"stimuli/bars/{number}.png" for number in range(110)))
    for number in range(1, n_subjects + 1):
        sub = f"sub-{number:03}"
        tree.add_subject(sub[4:], runs=[f"{run:02}" for run in range(1, 9)])
        for run in range(1, 9):
            name = f"{PREP}/{sub}/func/{sub}_task-bars_run-{run:02}"
            tree.add(*(f"{name}_{ending}" for ending in OTHER_OUTPUTS), text="{}")
        for run in range(1, 21):
            name = f"{sub}/meg/{sub}_task-{'flash' if run > 12 else 'flicker'}_run-{run:02}"
            tree.add(f"{name}_meg.fif", f"{name}_channels.tsv", f"{name}_meg.json")
            tree.add(f"{name}_events.tsv", text=EVENTS)
    stimuli = CONFIG["stimuli"] | {"flash": {"radius_deg": 8}, "flicker": {"radius_deg": 8}}
    own = {"bids_dir": ".", "stimuli": stimuli, "ssvef": {"task": "flicker", "frequency_hz": 10}}
    (root / "study.yaml").write_text(yaml.safe_dump(CONFIG | own))
    return root / "study.yaml"


def dry_run_cpu_s(config):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "snakemake", "-n", "--cores", "1"]
    command += ["-s", PIPELINE_DIR / "Snakefile", "--configfile", config]
    subprocess.run(command, cwd=config.parent, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--index-only", action="store_true")
    args = parser.parse_args()
    for n_subjects in args.subjects:
        with tempfile.TemporaryDirectory() as folder:
            config = write_study(Path(folder), n_subjects)
            start = time.process_time()
            plans = index_study(load_config([config]))
            line = f"{len(plans)} subjects: index {time.process_time() - start:.1f} CPU s"
            print(line if args.index_only else f"{line}, dry run {dry_run_cpu_s(config):.1f} CPU s")


if __name__ == "__main__":
    main()
