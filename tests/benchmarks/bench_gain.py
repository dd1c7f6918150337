"""Time the gain beside MNE's, on one thread: `python -m tests.benchmarks.bench_gain [CASE...]`.

The cases are sphere, meg, eeg642 and eeg2562. All but the first need PRFMEG_REFERENCE_DATA.
"""

import os
import sys
import time
import tracemalloc
from pathlib import Path

for library in ("OMP", "OPENBLAS", "NUMBA"):
    os.environ[f"{library}_NUM_THREADS"] = "1"
os.environ["PRFMEG_THREADS"] = "1"

import numpy as np  # noqa: E402

import prfmeg  # noqa: E402
from prfmeg.forward.shells import encloses  # noqa: E402
from prfmeg.forward.skull import thinned  # noqa: E402
from tests.forward import heads  # noqa: E402

N_DIPOLES = 20_000
TARGET_RATIO = 40
N_BEM_DIPOLES = 40_000
# The sensors, the subdivision of the surfaces, and how many times as fast as MNE it must be.
BEM_CASES = {
    "meg": (heads.neuromag, 4, 10),
    "eeg642": (heads.eeg_cap, 3, 5),
    "eeg2562": (heads.eeg_cap, 4, 5),
}
MOST_MEMORY_GB = 2
MOST_ERROR = 0.01


def timed(work):
    started = time.process_time()
    return work(), time.process_time() - started


def spheres():
    info, trans = heads.neuromag(), heads.fsaverage_trans()
    dipoles = heads.occipital_dipoles(heads.fsaverage_cortex(), N_DIPOLES)
    skull = thinned(heads.fsaverage_shell("inner_skull-bem"))
    prfmeg.compute_gain(info, trans, dipoles[0][:10], dipoles[1][:10])
    heads.mne_gain(info, trans, dipoles[0][:10], dipoles[1][:10], (0, 0, 0.04))

    theirs, mne_s = timed(lambda: heads.mne_gain(info, trans, *dipoles, (0, 0, 0.04)))
    ours, sphere_s = timed(lambda: prfmeg.compute_gain(info, trans, *dipoles))
    _, overlapping_s = timed(
        lambda: prfmeg.compute_gain(info, trans, *dipoles, "overlapping_spheres", inner_skull=skull)
    )
    print(f"{N_DIPOLES} dipoles, {info['nchan']} sensors, CPU seconds on one thread")
    print(f"MNE, one sphere      {mne_s:7.3f}")
    print(f"one sphere           {sphere_s:7.3f}  {mne_s / sphere_s:.0f} times as fast")
    print(f"overlapping spheres  {overlapping_s:7.3f}  {mne_s / overlapping_s:.0f} times as fast")
    print(f"relative difference from MNE: {heads.relative_error(ours, theirs):.1e}")
    return mne_s / sphere_s >= TARGET_RATIO


def boundary_elements(case):
    """Both sides start from the surfaces, so both times include the solution."""
    data = Path(os.environ["PRFMEG_REFERENCE_DATA"])
    sensors, ico, target = BEM_CASES[case]
    info, layers = sensors(), slice(2 if case == "meg" else 0, None)
    cortex, _, _, trans = heads.real_head(data)
    coarse, surfaces = (heads.real_bem(data, level)[layers] for level in (2, ico))
    points, normals = (
        np.vstack([getattr(s, name) for s in cortex]) for name in ("points", "normals")
    )
    inside = np.flatnonzero(encloses(heads.Surface(coarse[-1]["rr"], coarse[-1]["tris"]), points))
    chosen = np.random.default_rng(0).choice(inside, N_BEM_DIPOLES, replace=False)
    dipoles = points[chosen], normals[chosen]
    few = [part[:10] for part in dipoles]
    prfmeg.compute_gain(info, trans, *few, "bem", bem=coarse)
    heads.mne_bem_gain(info, trans, *few, coarse)

    tracemalloc.start()
    ours, our_s = timed(lambda: prfmeg.compute_gain(info, trans, *dipoles, "bem", bem=surfaces))
    memory_gb = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    theirs, mne_s = timed(lambda: heads.mne_bem_gain(info, trans, *dipoles, surfaces))
    error = np.median(heads.dipole_errors(ours, theirs))
    print(
        f"{case}: MNE {mne_s:.1f} s, ours {our_s:.2f} s, {mne_s / our_s:.1f} times as fast, "
        f"{memory_gb:.2f} GB of arrays; the median dipole differs by {error:.1e}",
        flush=True,
    )
    return mne_s / our_s >= target and memory_gb < MOST_MEMORY_GB and error < MOST_ERROR


def main():
    cases = sys.argv[1:] or ["sphere", *BEM_CASES]
    missed = [c for c in cases if not (spheres() if c == "sphere" else boundary_elements(c))]
    if missed:
        raise SystemExit(f"Short of the target: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
