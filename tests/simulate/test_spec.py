import subprocess
import sys
from argparse import ArgumentParser

import numpy as np
import pytest
import yaml

from prfmeg.cli import simulate as command
from prfmeg.config.load import load_config
from prfmeg.errors import PrfmegError
from prfmeg.simulate.description import analysis_config
from prfmeg.simulate.designs import bars_design, meg_design, meg_events
from prfmeg.simulate.spec import load_spec, protocols


@pytest.mark.parametrize("name", protocols())
def test_each_protocol_has_a_valid_config_and_is_in_the_help(name):
    config = load_config([], analysis_config(load_spec(name)))
    assert config.prf.task == "bars"
    parser = ArgumentParser()
    command.add_arguments(parser)
    assert name in "".join(parser.format_help().split())


def test_the_demo_config_describes_the_demo_study():
    spec = load_spec("demo")
    written = yaml.safe_load(spec.config.read_text())
    derived = analysis_config(spec.model_copy(update={"config": None}))
    for section in ("stimuli", "prf", "ssvef", "erf"):
        assert derived[section].items() <= written[section].items()
    assert derived["erf"]["conditions"] == "attention"


def test_the_config_leaves_out_a_task_that_nobody_did():
    config = analysis_config(load_spec("no-fmri").only(["03"]))
    assert set(config) == {"bids_dir", "stimuli", "ssvef", "erf"}
    assert "ephys" in analysis_config(load_spec("demo").only(["01"]))
    assert "ephys" not in analysis_config(load_spec("demo").only(["02"]))


def test_the_protocols_have_the_papers_sizes():
    rng = np.random.default_rng(0)
    for spec in map(load_spec, ("steady-state", "full-size")):
        assert (spec.bars.runs, len(bars_design(spec.bars).apertures)) == (6, 244)
        events = meg_events(spec.flicker, meg_design(spec.flicker), rng)
        assert list(events.group) == (["blink"] * 2 + ["blank"] * 3 + ["bar"] * 22) * 5 + (
            ["blink"] * 2 + ["blank"] * 3
        )
        assert spec.flicker.runs == 19
        np.testing.assert_allclose(np.diff(events.onset_s), 1.3)
    flashes = meg_events(spec.flash, meg_design(spec.flash), rng).aperture
    assert list(spec.flash.runs * np.bincount(flashes[flashes >= 0])) == [160] * 18


def test_loading_a_spec_imports_nothing_heavy():
    code = (
        "import sys; from prfmeg.simulate.spec import load_spec;"
        "heavy = {'numba', 'scipy', 'pandas', 'mne'};"
        "print(load_spec('demo').subject_labels, heavy & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert output == "['01', '02', '03'] set()\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: x", "no task"),
        ("- bars", "key: value"),
        ("bars: {stepz: 3}", "bars.stepz.*Did you mean 'steps'"),
        ("bars: {tr_s: -1}", "bars.tr_s.*greater than 0.*-1"),
        ("bars: {}\nareas: {V11: {latency_ms: 80}}", "Did you mean 'V1'"),
        ("bars: {}\nsubjects: {a: {runs: {bar: 1}}}", "subjects.a.runs.*Did you mean 'bars'"),
        ("flicker: {frequency_hz: 30, sfreq_hz: 100}", "sfreq_hz must exceed 120"),
        ("flicker: {system: kit}\nflash: {}", "different sessions"),
        (
            "flicker: {task: a}\nflash: {task: a}",
            "its own label",
        ),
    ],
)
def test_a_wrong_spec_names_the_file_and_the_cause(tmp_path, text, message):
    path = tmp_path / "mine.yaml"
    path.write_text(text)
    with pytest.raises(PrfmegError, match=f"mine.yaml.*{message}"):
        load_spec(path)


def test_unknown_protocols_and_subjects_are_refused():
    with pytest.raises(PrfmegError, match="Did you mean 'steady-state'"):
        load_spec("steady_state")
    with pytest.raises(PrfmegError, match="one of 01, 02; got '07'"):
        load_spec("tiny").only(["sub-07"])
