"""Time and memory of own areas: `python -m tests.benchmarks.bench_areas [FREESURFER_FOLDER]`."""

import io
import resource
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import prfmeg
from prfmeg.derivatives.areas import write_own_areas
from prfmeg.derivatives.viewer_files import write_labels, write_overlays
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.sections.areas import flat_maps
from tests.areas.displaced import RADIUS_DEG, dice, displaced


def timed(name, work):
    start = time.process_time()
    result = work()
    print(f"{name}: {time.process_time() - start:.1f} CPU seconds")
    return result


def write(own, prfs):
    with TemporaryDirectory() as folder:
        out = Outputs(Path(folder), "sub-01", Path(folder) / "staging")
        write_own_areas(out, own, "fsnative")
        write_labels(out, own.cortex.areas, "fsnative")
        write_overlays(out, prfs, "gaussian", "fsnative")


def main(folder="fsaverage"):
    cortex = prfmeg.read_cortex(folder)
    truth, prfs = displaced(cortex, 20)
    own = timed("Drawing", lambda: prfmeg.draw_areas(prfs, cortex))
    timed("Measuring", lambda: prfmeg.measure_areas(prfs, own.cortex))
    timed("Writing", lambda: write(own, prfs))
    shown = prfs.assign(area=own.table["area"]), cortex.anatomy, "fsnative", 0.1, RADIUS_DEG
    timed("Flat maps", lambda: flat_maps(*shown).canvas.savefig(io.BytesIO(), dpi=150))
    print(f"{len(prfs):,} vertices; Dice {dice(truth, own.table['area']).round(2)}")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
