"""How often the slopes of electrodes and BOLD are said to differ, when neighbours share noise.

python -m tests.benchmarks.validate_slopes FIRST_SEED STUDIES
"""

import sys

import numpy as np
import pandas as pd

from prfmeg.ephys.settings import ComparisonSettings
from prfmeg.ephys.slopes import DIFFERS, compare_slopes
from tests.ephys.cortex_sheet import electrodes, vertices

BOLD_SLOPE = 0.15
# The width of the shared noise in mm; the arrays; the SD of their offsets; their side in mm.
CASES = {
    "independent, 1 wide array": (0, 1, 0, 20),
    "3 mm, 1 wide array": (3, 1, 0, 20),
    "6 mm, 1 wide array": (6, 1, 0, 20),
    "12 mm, 1 wide array": (12, 1, 0, 20),
    "3 mm, 2 wide arrays": (3, 2, 0.1, 20),
    "3 mm, 3 small arrays": (3, 3, 0.1, 4),
    "3 mm, 8 small arrays": (3, 8, 0.1, 4),
}


def study(seed, slope, fwhm_mm, *arrays):
    rng = np.random.default_rng(seed)
    bold = {"gaussian": {"V1": vertices(rng, BOLD_SLOPE, fwhm_mm)}}
    own = electrodes(rng, slope, fwhm_mm, *arrays)
    return compare_slopes(own, ComparisonSettings(), bold).iloc[0]


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    print("Share of studies: with equal slopes p_ols, p_robust, verdict; verdict at 1.5 and 2 x")
    for name, case in CASES.items():
        equal, *steeper = (
            pd.DataFrame(study(seed, factor * BOLD_SLOPE, *case) for seed in range(first, last))
            for factor, last in (
                (1, first + count),
                (1.5, first + count // 2),
                (2, first + count // 2),
            )
        )
        shares = [(equal[column] < 0.05).mean() for column in ("p_ols", "p_robust")]
        shares += [(table.verdict == DIFFERS).mean() for table in (equal, *steeper)]
        print(f"{name:28}", *(f"{share:6.1%}" for share in shares), flush=True)
