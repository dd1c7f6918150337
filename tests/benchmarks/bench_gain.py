"""Time the sphere gain beside MNE's, on one thread: `python -m tests.benchmarks.bench_gain`."""

import os
import time

for library in ("OMP", "OPENBLAS", "NUMBA"):
    os.environ[f"{library}_NUM_THREADS"] = "1"
os.environ["PRFMEG_THREADS"] = "1"

import prfmeg  # noqa: E402
from prfmeg.forward.skull import thinned  # noqa: E402
from tests.forward import heads  # noqa: E402

N_DIPOLES = 20_000
TARGET_RATIO = 40


def timed(work):
    started = time.process_time()
    return work(), time.process_time() - started


def main():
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
    if mne_s / sphere_s < TARGET_RATIO:
        raise SystemExit(f"Slower than {TARGET_RATIO} times MNE.")


if __name__ == "__main__":
    main()
