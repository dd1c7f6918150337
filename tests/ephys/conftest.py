import numpy as np
import pytest

from prfmeg import fit_electrodes
from tests.ephys.simulation import bars, centres, overlap, responses


@pytest.fixture(scope="package")
def fitted():
    """The truth and all four fits of compressed MUA, wide gamma and suppressed alpha."""
    rng, stimulus = np.random.default_rng(0), bars()
    truth = centres(12, rng).assign(sigma=lambda table: 0.4 + 0.1 * table.eccentricity)
    clean = {
        "alpha": -1e-11 * overlap(stimulus, truth.x, truth.y, 2 * truth.sigma),
        "mua": 1e-6 * overlap(stimulus, truth.x, truth.y, truth.sigma) ** 0.4,
        "gamma": 1e-14 * overlap(stimulus, truth.x + 0.5, truth.y, 2 * truth.sigma),
    }
    return truth, fit_electrodes(responses(stimulus, clean, rng, noise=0.03), threads=1)
