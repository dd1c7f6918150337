"""`prfmeg simulate` with the user's own apertures."""

import numpy as np
import pandas as pd
import pytest
import yaml

import prfmeg
from prfmeg.cli.main import main
from prfmeg.errors import PrfmegError
from prfmeg.simulate.description import analysis_config
from prfmeg.simulate.designs import bars_design, meg_design, meg_events
from prfmeg.simulate.meg_files import write_meg_stimuli
from prfmeg.simulate.retinotopy import neural_response
from prfmeg.simulate.spec import load_spec
from prfmeg.simulate.tasks import BarsSpec, FlashSpec, FlickerSpec


@pytest.fixture
def file(tmp_path):
    """A wide screen: its right half, its top half at half strength, and its far left."""
    frames = np.zeros((3, 40, 80), np.float32)
    frames[0, :, 40:], frames[1, :20], frames[2, :, :20] = 1, 0.5, 1
    np.save(tmp_path / "own.npy", frames)
    return tmp_path / "own.npy"


def test_prfs_respond_to_wide_and_graded_apertures_where_they_lie(file):
    prfs = pd.DataFrame({"x": [6, -6, -2], "y": [-2, 2, -2]})
    prfs = prfs.assign(sigma=0.4, mirror_weight=0.0, responsiveness=1.0)
    response = neural_response(prfs, bars_design(BarsSpec(apertures=file, radius_deg=4)))
    np.testing.assert_allclose(response, [[1, 0, 0], [0, 0.5, 1], [0, 0, 0]], atol=0.003)


@pytest.mark.parametrize(("kind", "name"), [("stack", "flash.npy"), ("images", "flash")])
def test_the_study_holds_the_apertures_that_were_simulated(file, tmp_path, kind, name):
    task = FlashSpec(apertures=file, radius_deg=4, stimulus_files=kind)
    (tmp_path / "stimuli").mkdir()
    write_meg_stimuli(tmp_path, task)
    stored = prfmeg.read_stimulus(tmp_path / "stimuli" / name, 4).apertures
    np.testing.assert_allclose(stored, meg_design(task).apertures, atol=1e-6)


def test_flicker_shows_each_in_order_with_pauses(file):
    task = FlickerSpec(apertures=file, radius_deg=4, steps=2, blink_epochs=0, blank_epochs=1)
    events = meg_events(task, meg_design(task), np.random.default_rng(0))
    assert events.aperture.tolist() == [-1, 0, 1, -1, 2, -1]


def test_a_spec_finds_them_beside_itself_and_needs_their_radius(file):
    spec = file.with_name("spec.yaml")
    spec.write_text(yaml.safe_dump({"flash": {"apertures": file.name, "radius_deg": 4}}))
    assert load_spec(spec).flash.apertures == file
    spec.write_text(yaml.safe_dump({"flash": {"apertures": file.name}}))
    with pytest.raises(PrfmegError, match="apertures needs radius_deg"):
        load_spec(spec)


def test_the_command_puts_their_radius_before_the_demos(file, tmp_path, monkeypatch):
    specs = []
    monkeypatch.setattr("prfmeg.simulate.study.simulate_study", lambda s, *_: specs.append(s))
    own = ["--apertures", str(file), "--radius-deg", "4", "--trials", "15"]
    assert main(["simulate", str(tmp_path / "study"), *own]) == 0
    assert specs[0].flash.runs * specs[0].flash.repeats == 15
    stimuli = analysis_config(specs[0])["stimuli"]
    assert (stimuli["flash"]["radius_deg"], stimuli["bars"]["radius_deg"]) == (4, 10)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--apertures", "own.npy"], "needs --radius-deg"),
        (["--radius-deg", "4"], "which is missing"),
        (["--trials", "0"], "--trials must be 1 or more"),
        (["--spec", "tiny", "--apertures", "none.npy", "--radius-deg", "4"], "none.npy: the stack"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(tmp_path, capsys, flags, message):
    assert main(["simulate", str(tmp_path / "study"), *flags]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
