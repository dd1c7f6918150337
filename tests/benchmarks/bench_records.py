"""Time a dry run before and after a study is analysed: `python -m tests.benchmarks.bench_records`.

The study is that of `bench_index`. Its results are empty files, with records as a run leaves them.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from prfmeg.derivatives.ledger import Ledger
from prfmeg.derivatives.provenance import note_inputs, note_outputs, wanted_record
from prfmeg.derivatives.records import records_behind
from prfmeg.resources import PIPELINE_DIR
from tests.benchmarks.bench_index import dry_run_cpu_s, write_study

# Each declared output has a sidecar, and as many outputs again are not declared.
COMPANIONS = ("", ".sidecar", ".more", ".more.sidecar")
SNAKEFILE = f"""
import sys
sys.path.insert(0, "{PIPELINE_DIR}")
include: "{PIPELINE_DIR}/Snakefile"
from tests.benchmarks.bench_records import pretend
from workflow.review import Review
Review.decide = lambda review, jobs, *_: pretend(jobs, study.places)
"""


def pretend(jobs, places):
    ledger = Ledger(places)
    for job in jobs:
        record = wanted_record(job.rule.name, job, json.loads(job.params.job), places)
        note_inputs(record, ledger, record.inputs)
        if "report" in record.rule:
            folders = {name.split("/")[0].removesuffix(".html") for name in record.inputs}
            earlier = [done for folder in folders for done in ledger.records(folder).values()]
            behind = records_behind(earlier, record.inputs)
            record.made_from |= {done.outputs[0]: done.digest for done in behind}
        names = [name + more for name in record.outputs for more in COMPANIONS]
        for name in names:
            (places.root / name).parent.mkdir(parents=True, exist_ok=True)
            (places.root / name).touch()
        record.started = time.time()
        note_outputs(record, ledger, names)
        record.write(places.root)
        ledger.add(record)
    sys.exit(0)


def finish(config):
    (config.parent / "Pretend").write_text(SNAKEFILE)
    command = [sys.executable, "-m", "snakemake", "all", "-n", "-s", "Pretend", "--cores", "1"]
    options = {"cwd": config.parent, "check": True, "capture_output": True}
    subprocess.run([*command, "--configfile", config], **options)
    assert (config.parent / "derivatives/prfmeg/group.html").exists()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=100)
    with tempfile.TemporaryDirectory() as folder:
        config = write_study(Path(folder), parser.parse_args().subjects)
        print(f"With everything to do: {dry_run_cpu_s(config):.1f} CPU s")
        finish(config)
        print(f"With nothing to do: {dry_run_cpu_s(config):.1f} CPU s")


if __name__ == "__main__":
    main()
