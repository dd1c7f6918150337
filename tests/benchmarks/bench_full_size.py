"""One subject at the papers' sizes, from fMRIPrep's outputs to its report, on two cores.

python -m tests.benchmarks.bench_full_size FREESURFER_SUBJECT SCRATCH_FOLDER
The simulated study (3 GB) is kept in the scratch folder for the next time.
"""

import shutil
import subprocess
import sys
import time
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from prfmeg.derivatives.records import read_records

PRFMEG = Path(sys.executable).with_name("prfmeg")


def megabytes(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def costs(out):
    jobs = pd.DataFrame(map(asdict, read_records(out, "sub-01")))
    totals = {"cpu_seconds": "sum", "peak_memory_mb": "max", "requested_memory_mb": "min"}
    return jobs.groupby("rule", sort=False).agg(totals)


if __name__ == "__main__":
    anatomy, scratch = map(Path, sys.argv[1:])
    study, out = scratch / "study", scratch / "out"
    if not study.exists():
        simulate = [PRFMEG, "simulate", study, "--spec", "full-size", "--anatomy", anatomy]
        subprocess.run(simulate, check=True)
    shutil.rmtree(out, ignore_errors=True)
    started = time.perf_counter()
    subprocess.run([PRFMEG, study, out, "participant", "--cores", "2"], check=True)
    print(f"\n{time.perf_counter() - started:.0f} s in all\n{costs(out)}")
    print(f"{costs(out).cpu_seconds.sum():.0f} CPU-seconds")
    print(f"Study {megabytes(study):.0f} MB, results {megabytes(out):.0f} MB")
    print(f"Page {(out / 'sub-01.html').stat().st_size / 1e6:.1f} MB")
