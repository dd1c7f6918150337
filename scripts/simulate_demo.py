"""Write the demo study. It is an input and not a result, so it has no job record."""

import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from prfmeg.simulate.spec import load_spec
from prfmeg.simulate.study import simulate_study

if __name__ == "__main__":
    snakemake = sys.modules["__main__"].snakemake
    with Path(snakemake.log[0]).open("w", encoding="utf-8") as log:
        spec = load_spec(Path(snakemake.input.spec))
        with redirect_stdout(log), redirect_stderr(log):
            simulate_study(spec, Path(snakemake.output[0]), threads=snakemake.threads)
