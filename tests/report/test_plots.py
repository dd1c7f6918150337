"""Plots from Python."""

import io
import pickle
import subprocess
import sys
from dataclasses import replace

import matplotlib
import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import prfmeg
from prfmeg.errors import PrfmegError
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.forward.sensitivity import gain_by_area
from prfmeg.simulate.heads import simulate_head
from tests.ephys.simulation import bars, centres, overlap, responses
from tests.erf.bundling import QUICK
from tests.erf.two_levels import changed, joined, level_epochs
from tests.report.looking import check_figure, texts_of
from tests.workflow.running import thorough

ODD = "_VO$1^$"


@pytest.fixture(scope="module")
def mapped():
    """A stimulus, the true centres, and two runs."""
    rng, stimulus = np.random.default_rng(0), bars()
    truth = centres(24, rng)
    drive = overlap(stimulus, truth.x, truth.y, 0.5 + 0.1 * truth.eccentricity)
    runs = [drive / drive.max() + 0.03 * rng.standard_normal(drive.shape) for _ in range(2)]
    return prfmeg.Stimulus(stimulus.apertures, stimulus.radius_deg), truth, runs


@pytest.fixture(scope="module")
def prfs(mapped):
    stimulus, _, runs = mapped
    return prfmeg.fit_prf(runs, stimulus, 1, hrf=None, areas=["V1", ODD] * 12)


@pytest.fixture(scope="module")
def head():
    return simulate_head(500, areas=["V1", "V2", "V3"])


def draw_all(result, name, skipped=(), **options):
    for kind in result.kinds_of_plot:
        if kind not in skipped:
            check_figure(result.plot(kind, **options.get(kind, {})), f"{name}-{kind}")
    ax = Figure().subplots(1, 2)[1]
    assert result.plot(ax=ax) is ax.figure
    assert ax.has_data()
    assert "<table" in result._repr_html_()


def test_a_prf_fit_draws_its_centres_where_they_are(mapped, prfs):
    ax = Figure().subplots()
    prfs.plot(ax=ax)
    drawn = max((dots.get_offsets() for dots in ax.collections), key=len)
    truth = mapped[1]
    distances = np.abs((drawn @ [1, 1j])[:, None] - (truth.x + 1j * truth.y).to_numpy())
    assert distances.min(axis=0).max() < 0.3
    assert ODD in texts_of(ax.figure)


def test_every_plot_of_a_prf_fit(mapped, prfs):
    dog = prfmeg.fit_prf(mapped[2], mapped[0], 1, "dog", hrf=None)
    draw_all(prfs, "prf", models={"against": dog}, surround={"against": [dog]})
    image = prfs.plot("models", against={"other": dog}).axes[0].images[0].get_array()
    assert image.sum() == 24
    first = [int(100 * fit.table.r2_cv[0]) for fit in (dog, prfs)]
    assert image[tuple(first)] >= 1


def test_wrong_requests_are_named(prfs):
    for options, message in (
        ({"kind": "centers"}, "centres"),
        ({"colour": "red"}, "takes ax, min_r2, areas; got colour"),
        ({"ax": "left"}, "ax must be"),
        ({"kind": "size", "ax": Figure().subplots(3)}, "has 2 panels"),
        ({"kind": "size", "areas": ["V9"]}, "V9"),
        ({"kind": "size", "min_r2": 1}, "lower min_r2"),
        ({"kind": "models", "against": prfs}, "other models"),
    ):
        with pytest.raises(PrfmegError, match=message):
            prfs.plot(**options)


def test_panels_stay_within_the_given_axes_and_leave_the_rest_alone(prfs):
    before, canvas = dict(matplotlib.rcParams), Figure()
    left, right = canvas.subplots(1, 2)
    title, room = left.set_title("$x^2$"), right.get_position()
    assert prfs.plot("size", ax=right) is canvas
    assert [panel.get_title() for panel in canvas.axes[1:]] == ["V1", ODD]
    assert all(panel.get_position().x0 >= room.x0 - 1e-9 for panel in canvas.axes[1:])
    assert title.get_parse_math()
    assert dict(matplotlib.rcParams) == before
    canvas.savefig(io.BytesIO(), format="svg")
    assert prfs.plot()._repr_png_().startswith(b"\x89PNG")


def test_the_outline_of_a_wide_screen_is_no_circle(prfs):
    wide = prfmeg.Stimulus(np.ones((2, 18, 32)), radius_deg=4.5)
    fit = replace(prfs, runs=[replace(prfs.runs[0], stimulus=wide)])
    panel = fit.plot("coverage").axes[0]
    (edge,) = panel.collections[0].get_paths()
    assert np.abs(edge.vertices).max(axis=0) == pytest.approx([8, 4.5])
    assert np.hypot(*edge.vertices.T).max() > 8.9
    assert not panel.patches


@thorough
def test_every_plot_of_microprobes(mapped):
    draw_all(
        prfmeg.microprobe([run[:8] for run in mapped[2]], mapped[0], 1, hrf=None), "microprobe"
    )


@thorough
def test_every_plot_of_a_bayesian_fit(mapped, prfs):
    slow = replace(prfs, hrfs=prfmeg.fit_prf(mapped[2][0][:1], mapped[0], 2).hrfs, tr=2)
    data = 2 * slow.predict(mapped[0])[:4]
    data += 0.05 * np.random.default_rng(1).standard_normal(data.shape)
    draw_all(prfmeg.fit_bayesian_prf(data, mapped[0], 2), "bayes")


@thorough
def test_every_plot_of_a_sensor_model(head):
    draw_all(head.model, "model")


def test_the_gain_of_an_area_is_the_mean_of_its_absolute_values():
    info = mne.create_info(list("abcd"), 100, ["mag", "mag", "grad", "grad"])
    info["bads"] = ["d"]
    matrix = np.array([[1, -3, 10], [-5, 7, -20], [2, -2, 4], [99, 99, 99]])
    gain = Gain(matrix, tuple("abcd"), np.array(["L"] * 3), np.arange(3))
    fields = prfmeg.Fields("gaussian", pd.DataFrame({"x": [0] * 4, "y": 0, "sigma": 1, "gain": 1}))
    table = gain_by_area(gain, Sources(fields, [0, 1, 1, 2], ["V1", "V1", "V1", "V2"]), info)
    expected = [["V1", "grad", 2], ["V1", "mag", 4], ["V2", "grad", 4], ["V2", "mag", 15]]
    assert table.to_numpy().tolist() == expected


@thorough
def test_every_plot_of_an_evoked_fit(head):
    epochs = joined(level_epochs([head, changed(head, "V2", delay_ms=15)], noise=0.15))
    fit = prfmeg.fit_erf(epochs, head.model, conditions="attention", **QUICK)
    sweeps = {"rotation": fit.rotation_sweep([-90, 0, 45]), "scaling": fit.scaling_sweep([0.5, 1])}
    draw_all(fit, "erf", sweeps=sweeps)
    check_figure(fit.contrasts.plot(), "erf-table")


@thorough
def test_every_plot_of_a_steady_state_fit():
    head = simulate_head(500, task="flicker", areas=["V1", "V2", "V3"])
    runs, apertures = head.steady_state(0.2)
    fit = prfmeg.fit_ssvef(runs, head.model, apertures=apertures, n_permutations=20, n_splits=2)
    draw_all(fit, "ssvef", scaling={"table": fit.scaling_sweep([0.5, 1, 2])})


def test_tables_draw_themselves_and_stay_plain_tables():
    rng, stimulus = np.random.default_rng(0), bars()
    truth = centres(12, rng)
    drive = overlap(stimulus, truth.x, truth.y, 0.5 + 0.1 * truth.eccentricity)
    data = responses(stimulus, {"mua": 1 + drive}, rng, 0.03, 2)
    table = prfmeg.fit_electrodes(data, prfmeg.EphysSettings(models=["gaussian"]))
    ax = Figure().subplots()
    assert table.plot(ax=ax) is ax.figure
    assert np.allclose(np.sort(ax.lines[0].get_xdata()), np.sort(truth.x), atol=0.3)
    check_figure(table.plot("slopes"), "electrodes-slopes")
    assert type(table) is pd.DataFrame
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)
    ax = Figure().subplots()
    assert table.plot(x="x", y="y", ax=ax) is table.plot.scatter("x", "y", ax=ax) is ax
    with pytest.raises(PrfmegError, match="must hold contrasts"):
        prfmeg.plot_table(table[["x"]])

    values = pd.DataFrame({"subject": list("abcdef"), "area": ODD, "size": [1, 2, 1, 5, 6, 8]})
    differences = prfmeg.compare_groups(values, dict(zip("abcdef", "xxxyyy", strict=True)), "size")
    assert ODD in texts_of(differences.plot())


def test_fitting_does_not_load_the_figures():
    code = (
        "import sys, prfmeg; prfmeg.fit_prf, prfmeg.Results, prfmeg.compare_groups;"
        "assert not {'matplotlib', 'prfmeg.report'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
