"""What a design or a fixed HRF leaves wrong although the fit is good."""

import re

import numpy as np
import pytest

from prfmeg import Stimulus, fit_prf
from prfmeg.prf import subject
from prfmeg.prf.design_limits import warn_of_design
from prfmeg.prf.run import Run
from prfmeg.prf.settings import PrfSettings
from tests.prf import plain, recorded
from tests.prf.noises import wedges_and_rings
from tests.prf.test_subject import series_of

BARS, TR = plain.bars(), 1.5
WEDGES, RINGS = wedges_and_rings()
HALVES = Stimulus(np.kron([[[1, 0]], [[0, 1]], [[0, 0]]], np.ones((40, 20))), 8)


def bold(stimulus, delay_s=0.0, snr=4, n=60):
    truth = plain.draw("gaussian", n, np.random.default_rng(0))
    truth["sigma"] /= 2
    clean = plain.bold(plain.respond("gaussian", truth, stimulus), TR, delay_s)
    return truth, plain.noisy(clean, snr, np.random.default_rng(1))


def said_of(stimuli, caplog):
    warn_of_design([Run(np.empty((0, len(s.apertures))), s, TR) for s in stimuli])
    return caplog.text


@pytest.mark.parametrize(
    ("stimulus", "what"),
    [
        (WEDGES, "leaves eccentricity and size undetermined"),
        (wedges_and_rings(101)[0], "leaves eccentricity and size undetermined"),
        (RINGS, "leaves polar angle undetermined"),
        (plain.bars(directions=(0, 180)), "leaves y, "),
        (plain.bars(directions=(90, 270)), "leaves x, "),
        (plain.bars(directions=(45, 225)), "along the 135° diagonal"),
        (HALVES, "positions and sizes undetermined"),
        (plain.bars(n_blank=0), "no blank periods"),
    ],
)
def test_a_design_says_what_it_cannot_tell(stimulus, what, caplog):
    assert what in said_of([stimulus], caplog)


def test_whole_designs_get_no_warning(caplog):
    marked = BARS.apertures.copy()
    marked[:, 19:21, 19:21] = 1
    sweeps = [plain.bars(directions=(angle, angle + 180)) for angle in (0, 90)]
    for stimuli in ([BARS], [Stimulus(marked, 8)], sweeps, [plain.bars(directions=(0, 45))]):
        assert not said_of(stimuli, caplog)


def test_rings_tell_what_wedges_cannot(caplog):
    (truth, wedges), (_, rings) = bold(WEDGES), bold(RINGS)
    fit_prf(wedges, WEDGES, TR)
    assert "eccentricity and size undetermined" in caplog.text
    caplog.clear()
    table = fit_prf([wedges, rings], [WEDGES, RINGS], TR).table
    assert "eccentricity" not in caplog.text
    assert np.hypot(table.x - truth.x, table.y - truth.y).median() < 0.2
    assert "r2_cv" not in table
    assert fit_prf([wedges, rings] * 2, [WEDGES, RINGS] * 2, TR).table.r2_cv.median() > 0.8


@pytest.mark.parametrize("delay_s", [-1.5, 1.0])
def test_a_wrong_hrf_that_moves_sizes_gets_a_warning(delay_s, caplog):
    truth, data = bold(BARS, delay_s)
    bias = (fit_prf(data, BARS, TR).table.sigma / truth.sigma).median()
    peak_s, ratio = re.search(r"about (\S+) s.*sizes are about (\S+) times", caplog.text).groups()
    assert float(peak_s) == pytest.approx(5 + delay_s, abs=0.6)
    assert float(ratio) == pytest.approx(bias, rel=0.2)
    caplog.clear()
    subject.calibrate(series_of([data], BARS, TR), PrfSettings())
    assert "fits better than the given one" in caplog.text
    caplog.clear()
    fit_prf(data, BARS, TR, hrf="estimate")
    assert not caplog.text


@pytest.mark.parametrize(("delay_s", "snr"), [(0, 20), (0, 0.8), (0.2, 4), (0, 0.01)])
def test_an_hrf_that_is_about_right_gets_none(delay_s, snr, caplog):
    fit_prf(bold(BARS, delay_s, snr)[1], BARS, TR)
    assert not caplog.text


def test_real_v1_has_a_faster_hrf_than_spms(reference_data, caplog):
    data, stimulus, hrf, theirs = recorded.v1(reference_data)
    table = fit_prf(data, stimulus, recorded.V1_TR, hrf=hrf).table
    assert not caplog.text
    assert table.responsive[theirs.r2 > 0.3].mean() > 0.95
    fit_prf(data, stimulus, recorded.V1_TR)
    assert "fits better than the given one" in caplog.text
