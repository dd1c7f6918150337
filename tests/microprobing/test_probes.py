"""Probe maps and the chain, against the authors' function and plain regressions."""

import numpy as np
import pytest
from scipy import stats

from prfmeg import Stimulus, microprobe
from prfmeg.microprobing.chain import CHAINS, Chain, log_posterior
from prfmeg.microprobing.probes import Lattice, probe_responses, probe_templates
from prfmeg.prf.design import Design
from prfmeg.prf.hrf import make_hrf
from prfmeg.prf.run import Run
from prfmeg.resources import PIPELINE_DIR
from tests.microprobing import simulation as sim
from tests.prf import plain

BARS = sim.paper_bars()


def pixel_correlation(stimulus, series, row, column):
    predictions = plain.bold(stimulus.apertures[:, row, column].T.astype(float), sim.TR)
    return stats.pearsonr(predictions, series, axis=1).statistic


def test_the_six_reference_probes_match():
    theirs = np.load(PIPELINE_DIR / "reference" / "microprobing" / "probes.npz")
    axis, series = theirs["axis_deg"], theirs["y"]
    stimulus = Stimulus(theirs["apertures"][:, ::-1], axis[-1] + (axis[1] - axis[0]) / 2, sim.TR)
    design = Design([Run(series[None], stimulus, sim.TR)], make_hrf(theirs["hrf"], sim.TR), 0)
    responses = probe_responses(design, *theirs["probe_xy"].T, 0.05)
    data = design.data()[0]
    correlation = data @ design.factors[0] @ probe_templates(design, responses)
    correlation /= np.linalg.norm(data)
    np.testing.assert_allclose(correlation**2, theirs["ve"], atol=1e-6)
    np.testing.assert_array_equal(np.sign(correlation), np.sign(theirs["slope"]))
    ours = [
        log_posterior(r**2, len(series), *latent)
        for r, latent in zip(correlation, theirs["latent"], strict=True)
    ]
    assert np.ptp(ours - theirs["log_posterior"]) < 1e-3


def test_the_dense_map_is_each_pixels_correlation():
    rng = np.random.default_rng(0)
    data = sim.record(sim.pairs(1, rng, "diagonal"), BARS, rng)
    maps = microprobe(data, BARS, sim.TR, drift_degree=0).maps()
    lit = BARS.apertures.any(axis=0)
    np.testing.assert_allclose([maps.x_deg, maps.y_deg], [BARS.x_deg, BARS.y_deg], atol=1e-9)
    np.testing.assert_array_equal(np.isfinite(maps.correlation[0]), lit)
    expected = pixel_correlation(BARS, data[0], *np.nonzero(lit))
    np.testing.assert_allclose(maps.correlation[0][lit], expected, atol=2e-3)


@pytest.mark.parametrize("name", CHAINS)
def test_a_chain_has_the_ve_of_its_own_positions_and_visits_both_lobes(name):
    rng = np.random.default_rng(1)
    truth = sim.pairs(1, rng)
    data, lattice = sim.record(truth, BARS, rng), Lattice([BARS])
    dense = microprobe(data, BARS, sim.TR, drift_degree=0).maps().correlation[0]
    chain = Chain(lattice, CHAINS[name](10_000, np.random.default_rng(0)))
    x, y, probe = chain.walk(dense[lattice.index >= 0], data.shape[1]).T
    assert len(x) == pytest.approx(10_000, abs=4)
    n_visited = len(np.unique(probe[probe >= 0]))
    inside = (probe >= 0) & (np.abs(x * y) > 1e-9)  # The meridians are borders of pixels.
    x, y, probe = (values[inside] for values in (x, y, probe.astype(int)))
    row, column = np.abs(BARS.y_deg - y[:, None]), np.abs(BARS.x_deg - x[:, None])
    expected = pixel_correlation(BARS, data[0], row.argmin(axis=1), column.argmin(axis=1))
    np.testing.assert_allclose(dense[lattice.index >= 0][probe] ** 2, expected**2, atol=2e-3)
    for lobe in truth.itertuples():
        assert np.hypot(x - lobe.x, y - lobe.y).min() < 1

    sparse = microprobe(data, BARS, sim.TR, drift_degree=0, sampling=name).maps().correlation[0]
    visited = np.isfinite(sparse)
    assert visited.sum() == n_visited
    np.testing.assert_array_equal(sparse[visited], dense[visited])


@pytest.mark.parametrize("shape", [(30, 50), (31, 31), (200, 300), (257, 257)])
def test_the_lattice_is_centred_and_covers_any_screen(shape):
    stimulus = Stimulus(np.ones((1, *shape)), 5, 1.0)
    lattice = Lattice([stimulus])
    assert max(lattice.index.shape) <= 130
    for ours, theirs in ((lattice.x, stimulus.x_deg), (lattice.y, stimulus.y_deg)):
        assert ours.mean() == pytest.approx(0, abs=1e-9)
        assert ours.max() == pytest.approx(theirs.max(), abs=lattice.spacing)


def test_a_fine_screen_gives_every_probe_a_response():
    fine = plain.bars(160, n_steps=8, n_blank=2, tr=sim.TR)
    rng = np.random.default_rng(2)
    truth = sim.singles(1, rng, (1, 1))
    maps = microprobe(sim.record(truth, fine, rng, 5), fine, sim.TR).maps()
    assert np.mean(maps.correlation == 0) == 0
    row, column = np.unravel_index(np.nanargmax(maps.correlation[0]), maps.correlation[0].shape)
    assert np.hypot(maps.x_deg[column] - truth.x[0], maps.y_deg[row] - truth.y[0]) < 1.5
