"""Any config gives a value or our own error."""

from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from prfmeg.config.interpret import setting_keys
from prfmeg.config.load import load_config
from prfmeg.config.schema import Config
from prfmeg.errors import PrfmegError
from prfmeg.resources import PIPELINE_DIR
from tests.config.test_load import CLEAN

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

ODD = [
    "",
    "n/a",
    "1e999",
    "9" * 400,
    "-0",
    "1,5",
    "²",
    "~nobody/x",
    "a\0b",
    "x" * 300,
    "../..",
    "no",
]
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.sampled_from(ODD)
names = st.sampled_from(sorted({key[-1] for key in setting_keys(Config)})) | scalars
values = st.recursive(
    scalars, lambda inner: st.lists(inner) | st.dictionaries(names, inner), max_leaves=6
)
TOKENS = [
    *"\n\t :-[]{},#&*!|>'\"%?\\0",
    "<<",
    "&a ",
    "*a",
    "!!binary ",
    "---\n",
    "\\UFFFFFFFF",
    "\x85",
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("config") / "study.yaml"


def nested(key, value):
    for name in reversed(key):
        value = {name.replace("<name>", "bars"): value}
    return value


@seeded
@given(st.binary() | st.text().map(str.encode))
def test_any_bytes(path, content):
    path.write_bytes(content)
    with suppress(PrfmegError):
        assert isinstance(load_config([path]), Config)


@seeded
@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 5), st.sampled_from(TOKENS)),
        max_size=4,
    )
)
def test_any_slip_of_the_keyboard(path, slips):
    text = CLEAN
    for place, n_deleted, token in slips:
        text = text[:place] + token + text[place + n_deleted :]
    path.write_text(text, encoding="utf-8")
    with suppress(PrfmegError):
        assert isinstance(load_config([path]), Config)


@settings(seeded, max_examples=300)
@given(st.sampled_from(setting_keys(Config)), values)
def test_any_value_of_any_setting(path, key, value):
    path.write_text(CLEAN, encoding="utf-8")
    with suppress(PrfmegError):
        config = load_config([path], nested(key, value))
        # The BIDS App hands its config to the workflow in this way.
        path.write_text(yaml.safe_dump(config.model_dump(mode="json")))
        try:
            assert load_config([path]) == config
        except PrfmegError as error:
            pytest.fail(str(error))


def test_every_odd_value_of_every_setting():
    n_refused = 0
    for key in setting_keys(Config):
        for value in ODD:
            try:
                load_config([], {"bids_dir": "study", **nested(key, value)})
            except PrfmegError:
                n_refused += 1
    assert 0 < n_refused < len(ODD) * len(setting_keys(Config))


@seeded
@given(st.from_regex(r"[0-9][0-9a-fox]{0,4}", fullmatch=True))
def test_a_subject_label_is_read_as_written(path, label):
    path.write_text(f"subjects: [{label}]")
    assert load_config([path]).subjects == (label,)


@pytest.mark.parametrize(
    "example", sorted(PIPELINE_DIR.glob("config/examples/*.yaml")), ids=lambda p: p.stem
)
def test_the_examples_load_over_the_defaults(example):
    config = load_config([example])
    assert config.tasks
    assert load_config([PIPELINE_DIR / "config/config.yaml", example]) == config
