"""Check the tests over subjects: `python -m tests.benchmarks.validate_groups FIRST STOP` (seeds).

No study has an effect. Each has ten areas with a latency, a skewed amplitude and a phase. A subject
shifts all its areas, every area has an error that all subjects share, and verdicts leave some out.
"""

import logging
import sys

import numpy as np
import pandas as pd

from prfmeg import compare_groups, group_contrasts

N_AREAS = 10
MEASURES = ["latency_ms", "amplitude", "phase_rad"]
SIZES_AND_SPREADS = [((8, 8), 1), ((3, 3), 1), ((3, 12), 1), ((3, 12), 2), ((5, 10), 3)]


def study(rng, sizes, first_spread):
    n = sum(sizes)
    spread = np.repeat([first_spread, 1], sizes)[:, None]
    own = (rng.standard_normal((3, n, N_AREAS)) + rng.standard_normal((3, n, 1))) / np.sqrt(2)
    latency, amplitude, phase = own * spread + rng.standard_normal((3, 1, N_AREAS))
    columns = {
        "subject": np.arange(n).repeat(N_AREAS),
        "area": np.tile(np.arange(N_AREAS).astype(str), n),
        "verdict": rng.choice(["report", "caution", "none"], n * N_AREAS, p=[0.8, 0.1, 0.1]),
        "latency_ms": 100 + 8 * latency.ravel(),
        "amplitude": np.exp(0.4 * own[1] + 0.1 * (amplitude - own[1] * spread)).ravel(),
        "phase_rad": np.angle(np.exp(1j * (3 + 0.5 * phase.ravel()))),
    }
    return pd.DataFrame(columns), dict(enumerate(np.repeat(["a", "b"], sizes)))


def contrasts(rng, n_subjects):
    """Subjects differ in how well they were measured."""
    rows = pd.MultiIndex.from_product(
        [map(str, range(N_AREAS)), ["latency_ms", "size_percent", "phase_rad"], ["a"], ["b"]],
        names=["area", "measure", "first", "second"],
    ).to_frame(index=False)
    tables = {}
    for subject in range(n_subjects):
        noise = rng.lognormal(0, 0.4) * (rng.standard_normal((N_AREAS, 3)) + rng.normal(size=3))
        noise[:, 1] = 100 * np.expm1(0.15 * noise[:, 1])
        noise[:, 2] = np.angle(np.exp(0.4j * noise[:, 2]))
        tables[str(subject)] = rows.assign(difference=noise.ravel())
    return tables


def main(first, stop):
    logging.disable(logging.WARNING)

    def rate(test):
        tables = (test(np.random.default_rng(seed)) for seed in range(int(first), int(stop)))
        return f"{np.mean([table['p_corrected'].min() < 0.05 for table in tables]):.1%}"

    for case in SIZES_AND_SPREADS:
        found = rate(lambda rng, case=case: compare_groups(*study(rng, *case), MEASURES))
        print(f"Groups of {case[0]}, the first {case[1]} times as spread: {found}", flush=True)
    for n in 3, 12:
        print(f"Within {n} subjects: {rate(lambda rng, n=n: group_contrasts(contrasts(rng, n)))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
