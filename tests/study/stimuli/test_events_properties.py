"""Any events table gives a schedule or our own error, and a right one is read back exactly."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError
from prfmeg.stimulus.schedule import BLANK
from prfmeg.study.files.text import read_json, read_table
from prfmeg.study.plan import StimulusFiles
from prfmeg.study.stimuli.events import read_schedule, summarise_events

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
SETTINGS = StimulusSettings(radius_deg=8)
COLUMNS = ["onset", "duration", "trial_type", "stim_file_index", "stim_file"]
ODD = ["", "n/a", "0", "1", "2,5", "-1", "1e308", "1e999", "inf", "²", '"', "blank", "a.png"]
cells = st.sampled_from(ODD) | st.just("1") | st.text(max_size=4)
tables = st.tuples(
    st.just(COLUMNS) | st.lists(st.sampled_from([*COLUMNS, ""]), max_size=6),
    st.lists(st.lists(cells, min_size=3, max_size=5), max_size=4),
).map(lambda table: "\n".join("\t".join(row) for row in (table[0], *table[1])).encode())


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("events") / "events.tsv"


@settings(seeded, max_examples=400)
@given(tables | st.binary(), st.booleans())
def test_any_content(path, content, has_images):
    path.write_bytes(content)
    files = StimulusFiles(events=path, images={"a.png": Path("a.png")} if has_images else {})
    try:
        summary = summarise_events(path, SETTINGS)
        schedule = read_schedule(files, SETTINGS)
    except InputError as error:
        assert error.path == path
        return
    # The index plans from the summary, and the jobs read the schedule.
    assert (schedule is not None) == bool(summary.files if has_images else summary.has_index)
    if schedule is not None:
        assert np.isfinite(schedule.end_s) and (np.diff(schedule.onset_s) >= 0).all()


@seeded
@given(
    st.lists(
        st.tuples(st.floats(-1e3, 1e4), st.floats(1e-3, 10), st.integers(BLANK, 500)),
        min_size=1,
        max_size=8,
        unique_by=lambda event: event[0],
    ).filter(lambda events: any(event[2] != BLANK for event in events)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([("\t", "."), (" \t", ","), (";", ","), (",", ".")]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
)
def test_events_are_read_back_exactly(path, events, encoding, marks, line_end):
    rows = [COLUMNS[:4]] + [
        [repr(onset), repr(duration), *(("blank", "n/a") if index < 0 else ("bar", str(index + 1)))]
        for onset, duration, index in events
    ]
    lines = (marks[0].join(cell.replace(".", marks[1]) for cell in row) for row in rows)
    path.write_bytes(line_end.join(lines).encode(encoding))
    schedule = read_schedule(StimulusFiles(events=path), SETTINGS)
    read = zip(schedule.onset_s, schedule.duration_s, schedule.aperture, strict=True)
    assert list(read) == sorted(events)


@pytest.mark.parametrize(
    ("text", "limit"),
    [("a\n" + "1\n" * 1_000_001, "rows"), ("a\t" * 10_001 + "b", "columns")],
    ids=["rows", "columns"],
)
def test_tables_past_the_limits_are_refused(path, text, limit):
    path.write_text(text)
    with pytest.raises(InputError, match=f"limit of .* {limit}"):
        read_table(path)


@pytest.mark.parametrize("text", ["[" * 100_000, "[1]", '{"a": 1,}'], ids=["deep", "list", "comma"])
def test_bad_json_is_refused(path, text):
    path.write_text(text)
    with pytest.raises(InputError, match="JSON"):
        read_json(path)
