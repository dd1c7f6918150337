"""Two areas 60 degrees apart in phase, through the whole workflow.

python -m tests.benchmarks.validate_ssvef_areas

The study is simulated with a boundary-element head and analysed with the default spheres. It is
awkward on purpose: two runs, no blanks, and a flicker that does not divide the sampling rate.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

from prfmeg.derivatives.results import read_results

PHASES_DEG = {"V1": -40, "V3": -100}
SPEC = {
    "areas": {area: {"latency_ms": 100, "phase_deg": deg} for area, deg in PHASES_DEG.items()},
    "bars": {"runs": 2, "n_pixels": 50, "steps": 12, "blank_volumes": 6, "noise_percent": 0.12},
    "flicker": {
        "runs": 2,
        "n_pixels": 50,
        "sfreq_hz": 203,
        "frequency_hz": 7.5,
        "steps": 11,
        "blank_epochs": 0,
    },
}


def main():
    commands = Path(sys.executable).parent
    with tempfile.TemporaryDirectory() as folder:
        spec, study = Path(folder, "spec.yaml"), Path(folder, "study")
        spec.write_text(yaml.safe_dump(SPEC))
        subprocess.run([commands / "prfmeg", "simulate", study, "--spec", spec], check=True)
        config = ["--configfile", study / "code" / "prfmeg.yaml"]
        subprocess.run([commands / "snakemake", "sub-01", "--cores", "2", *config], check=True)
        areas = read_results(study / "derivatives" / "prfmeg", "01").table("_desc-ssvef_areas.tsv")
    areas = areas.assign(phase_deg=np.degrees(areas["phase_rad"])).set_index("area")
    print(areas[["amplitude", "phase_deg", "evidence", "verdict"]])
    errors = [abs(areas["phase_deg"][area] - truth) for area, truth in PHASES_DEG.items()]
    print(f"Largest phase error: {max(errors):.1f} degrees (target 10)")
    raise SystemExit(int(max(errors) > 10))


if __name__ == "__main__":
    main()
