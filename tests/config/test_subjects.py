"""Stimuli that differ by subject, from the config to the plans and `prfmeg check`."""

import pytest

from prfmeg.config.load import load_config
from prfmeg.config.schema import Config
from prfmeg.errors import PrfmegError
from prfmeg.study.index import index_study
from prfmeg.study.inspection import Inspector
from prfmeg.study.plan import Part


@pytest.fixture
def load(tmp_path):
    def load(stimulus):
        path = tmp_path / "study.yaml"
        path.write_text(f"bids_dir: .\nprf: {{task: bars}}\nstimuli:\n  bars: {stimulus}\n")
        return load_config([path])

    return load


def test_labels_keep_their_zeros_and_lose_their_prefix(load):
    config = load("{radius_deg: {07: 7, 010: 10, 8: 8, sub-x: 9.5}, apertures: {07: a.npy}}")
    radii = [config.for_subject(s).stimuli["bars"].radius_deg for s in ("07", "010", "sub-8", "x")]
    assert radii == [7, 10, 8, 9.5]
    assert config.for_subject("07").stimuli["bars"].apertures == "a.npy"
    assert list(config.stimuli["bars"].lacking("10")) == ["radius_deg", "apertures"]
    assert Config.model_validate(config.model_dump(mode="json")) == config
    with pytest.raises(PrfmegError, match="differs by subject"):
        _ = config.stimuli["bars"].half_height_deg


def test_one_screen_is_seen_from_each_subjects_distance(load):
    config = load("{screen_height_cm: 20, screen_distance_cm: {01: 10, 02: 57.29}}")
    radii = [config.for_subject(s).stimuli["bars"].half_height_deg for s in ("01", "02")]
    assert radii == pytest.approx([45, 9.9], abs=0.01)


@pytest.mark.parametrize(
    ("radii", "message"),
    [
        ("{01: 8, sub-01: 9}", "given twice"),
        ("{01: -8}", "radius_deg.01 must be greater than 0"),
        ("{01: 9,6}", "radius_deg.6 must be a number"),
        ("{}", "lists no subject"),
    ],
)
def test_a_wrong_mapping_gets_one_message(load, radii, message):
    with pytest.raises(PrfmegError, match=message) as raised:
        load(f"{{radius_deg: {radii}}}")
    assert "\n" not in str(raised.value)


def test_every_kind_of_task_needs_its_subjects_radius(tiny_study):
    files = [tiny_study / "code" / "prfmeg.yaml"]
    plain = load_config(files, {"bids_dir": tiny_study})
    subject = next(iter(index_study(plain)))

    def problems(label):
        stimuli = {t: {"radius_deg": {label: s.radius_deg}} for t, s in plain.stimuli.items()}
        config = load_config(files, {"bids_dir": tiny_study, "stimuli": stimuli})
        own = index_study(config)[subject]
        parts = {name: part for name, part in own if isinstance(part, Part)}
        return {n: [*p.problems, *Inspector(config).problems(own, p)] for n, p in parts.items()}

    assert not any(problems(subject).values())
    lacking = problems("other")
    for name, section in {"bold": "prf", "ssvef": "ssvef", "erf": "erf"}.items():
        assert lacking[name] == [
            f"stimuli.{plain.tasks[section]}.radius_deg: has no value for sub-{subject}, "
            "only for sub-other. Add one."
        ]
