import json
from pathlib import Path

import pytest

from prfmeg.config.load import load_config
from prfmeg.config.schema import Config
from prfmeg.errors import PrfmegError

CLEAN = """\
bids_dir: study
subjects: ["07", "010"]
stimuli:
  bars: {radius_deg: 8.5, apertures: stimuli/bärs.npy}
  flicker: {radius_deg: 8}
prf: {task: bars, models: [gaussian]}
ssvef: {task: flicker, frequency_hz: 12}
"""


@pytest.fixture
def load(tmp_path):
    def load(*texts, encoding="utf-8", **overrides):
        files = [tmp_path / f"config{number}.yaml" for number in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_bytes(text.encode(encoding))
        return load_config(files, overrides)

    return load


def test_reads_the_values_and_fills_in_the_output_folder(load, tmp_path):
    config = load(CLEAN)
    assert config.bids_dir == tmp_path / "study"
    assert config.output_dir == tmp_path / "study/derivatives/prfmeg"
    assert config.subjects == ("07", "010")
    assert config.stimuli["bars"].radius_deg == 8.5
    assert config.tasks == {"prf": "bars", "ssvef": "flicker"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_encoding_with_windows_line_ends(load, encoding):
    assert load(CLEAN.replace("\n", "\r\n") + "\r\n\r\n", encoding=encoding) == load(CLEAN)


@pytest.mark.parametrize(
    ("clean", "untidy"),
    [
        ('["07", "010"]', "[07, 010]"),
        ('["07", "010"]', "[sub-07, ' SUB-010 ']"),
        ("{radius_deg: 8.5,", "{radius_deg: '8,5',"),
        ("{radius_deg: 8.5,", "{Radius_Deg: 85e-1,"),
        ("prf:", "PRF :"),
        (": ", ":\N{NO-BREAK SPACE}"),
        ("[gaussian]", "gaussian"),
        ("bids_dir: study", "bids_dir: ./study/  \noutput_dir: N/A\nerf:"),
        ("{radius_deg: 8}", "{<<: {radius_deg: 3}, radius_deg: 8}"),
    ],
)
def test_untidy_text_gives_the_clean_config(load, clean, untidy):
    assert load(CLEAN.replace(clean, untidy)) == load(CLEAN)


def test_a_byte_that_is_not_utf8_spoils_nothing_else_and_is_reported(load, tmp_path, caplog):
    clean = load(CLEAN)
    assert not caplog.text
    (tmp_path / "mixed.yaml").write_bytes(CLEAN.encode() + "# café".encode("cp1252"))
    assert load_config([tmp_path / "mixed.yaml"]) == clean
    assert "line 8 is not UTF-8" in caplog.text


def test_json_with_tabs(load):
    clean = load(CLEAN)
    assert load(json.dumps(clean.model_dump(mode="json"), indent="\t")) == clean


def test_labels_that_yaml_would_read_as_something_else(load):
    config = load("subjects: 010\nstimuli: {no: {radius_deg: 1}}\nprf: {task: no}")
    assert (config.subjects, config.prf.task, list(config.stimuli)) == (("010",), "no", ["no"])


def test_a_number_from_the_command_line_that_fits_two_subjects_is_refused(load, tmp_path):
    (tmp_path / "study/sub-010").mkdir(parents=True)
    (tmp_path / "study/sub-110").mkdir()
    assert load(CLEAN, subjects=10).subjects == ("10",)
    (tmp_path / "study/sub-10").mkdir()
    with pytest.raises(PrfmegError, match="sub-010 or sub-10"):
        load(CLEAN, subjects=10)


def test_later_sources_win_key_by_key(load):
    config = load(CLEAN, "Stimuli: {bars: {radius_deg: 4}}\nsubjects:", ssvef={"frequency_hz": 10})
    assert config.stimuli["bars"].radius_deg == 4
    assert config.stimuli["bars"].apertures == "stimuli/bärs.npy"
    assert (config.subjects, config.ssvef.task, config.ssvef.frequency_hz) == (None, "flicker", 10)


def test_relative_paths(load, tmp_path, monkeypatch):
    (tmp_path / "here/data").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "here")
    assert load("bids_dir: data").bids_dir == tmp_path / "here/data"
    (tmp_path / "data").mkdir()
    assert load("bids_dir: data").bids_dir == tmp_path / "data"
    assert load("", bids_dir=Path("new")).bids_dir == tmp_path / "here/new"
    assert load("bids_dir: ~/my study").bids_dir == Path.home() / "my study"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ssvef: {frequncy_hz: 1}", r"config1.yaml: ssvef.frequncy_hz .* mean 'frequency_hz'"),
        ("frequency_hz: 1", "Did you mean 'ssvef.frequency_hz'"),
        ("ssvef: {frequency_hz: -1}", r"config1.yaml: ssvef.frequency_hz must .* than 0; got -1"),
        ("ssvef: {frequency_hz: fast}", "must be a number; got 'fast'"),
        ("ssvef: {frequency_hz: true}", "must be a number; got 'true'"),
        ("ssvef: {frequency_hz: 7,5}", "decimals with a point"),
        ("seed: 1,000", "as 1000 or 1.000"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("seed: 1\nSeed: 2", "seed is given twice"),
        ("subjects: [a_b]", r"subjects \(item 1\) must be a BIDS label"),
        ("subjects: []", "list is empty"),
        ("prf: bars", "prf must be a group"),
        ("prf:\n\ttask: bars", "line 2 .* not tabs"),
        ("trans: {subject}_trans.fif", "Put quotes"),
        ("- a", "key: value"),
        ("seed: !!python/object/apply:int ['1']", "tags"),
        ("erf: {task: flickr}", "no entry under stimuli. Did you mean 'flicker'"),
        ("ssvef: {frequency_hz: null}", "frequency_hz is needed"),
        ("erf: {task: flicker}", "both 'flicker'"),
        ("output_dir: study", "among the inputs"),
        ("fmriprep_dir: prep\noutput_dir: prep/out", "among the inputs"),
        pytest.param("seed: " + "[" * 5000, "nested deeper", id="deep"),
        pytest.param("#" * 1_000_001, "larger than the limit", id="large"),
        ("a: &a [*a]", "nested deeper"),
    ],
)
def test_says_what_is_wrong(load, text, message):
    with pytest.raises(PrfmegError, match=message):
        load(CLEAN, text)


def test_aliases_cannot_unfold_without_limit(load):
    lines = [f"k{n + 1}: &k{n + 1} [{', '.join([f'*k{n}'] * 9)}]" for n in range(12)]
    with pytest.raises(PrfmegError, match="100,000 values"):
        load("\n".join(["k0: &k0 [1]", *lines]))


def test_lists_every_problem_at_once(load):
    with pytest.raises(PrfmegError) as error:
        load(CLEAN, "sed: 1\nssvef: {frequency_hz: 0}\nprf: {task: a b}")
    assert len(str(error.value).splitlines()) == 3


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(PrfmegError, match=r"absent\.yaml: the config file is missing"):
        load_config([tmp_path / "absent.yaml"])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"prf": {"task": "a", "models": ["mirrorvertical"]}}, "cannot be the first"),
        ({"prediction": {"prfs": "microprobe"}}, "microprobe needs `microprobe: .enabled"),
    ],
)
def test_mirrored_and_lobed_fields_need_what_they_build_on(tmp_path, values, message):
    study = {"bids_dir": tmp_path, "stimuli": {"a": {"radius_deg": 8}}, "prf": {"task": "a"}}
    with pytest.raises(ValueError, match=message):
        Config.model_validate(study | values)
