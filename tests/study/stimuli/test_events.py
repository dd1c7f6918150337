from pathlib import Path

import numpy as np
import pytest

from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError
from prfmeg.stimulus.schedule import BLANK
from prfmeg.study.plan import StimulusFiles
from prfmeg.study.stimuli.events import read_schedule

CLEAN = """\
onset\tduration\ttrial_type\tstim_file_index\tstim_file
0\t1.3\tblink\tn/a\tn/a
1.3\t1.3\tblank\tn/a\tn/a
2.6\t1.3\tbar\t2\tbars/b.png
3.9\t0.5\tcircle\t1\tbars/a.png
"""
IMAGES = {"bars/a.png": Path("a.png"), "bars/b.png": Path("b.png")}


@pytest.fixture(params=[{"apertures": Path("stack.npy")}, {"images": IMAGES}], ids=["stack", "png"])
def read(request, tmp_path):
    def read(text, encoding="utf-8", files=request.param, **settings):
        (tmp_path / "events.tsv").write_bytes(text.encode(encoding))
        found = StimulusFiles(events=tmp_path / "events.tsv", **files)
        return read_schedule(found, StimulusSettings(radius_deg=8, **settings))

    return read


def assert_clean(schedule):
    np.testing.assert_array_equal(schedule.onset_s, [1.3, 2.6, 3.9])
    np.testing.assert_array_equal(schedule.duration_s, [1.3, 1.3, 0.5])
    np.testing.assert_array_equal(schedule.aperture, [BLANK, 1, 0])
    assert list(schedule.group[1:]) == ["bar", "circle"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(read, encoding, line_end):
    assert_clean(read(CLEAN.replace("\n", line_end), encoding))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + "\n\t\t\t\t\n \n",
        CLEAN.replace("\t", " \t ").replace("\n", "\t\n"),
        CLEAN.replace("onset", "Onset").replace("blank", "BLANK").replace("blink", "Blink"),
        CLEAN.replace(".3", ",3").replace(".6", ",6"),
        CLEAN.replace(".3", ",3").replace("\t", ";"),
        CLEAN.replace("n/a", "N/A"),
        CLEAN.replace("stim_file_index", "Stim File Index").replace("stim_file", "Stim file"),
        CLEAN.replace("bar\t", "Bar\t"),
        CLEAN.replace("\tn/a\tn/a", ""),
        CLEAN.replace("n/a\tn/a", "0\tnothing.png"),
        CLEAN.replace("\t2\t", "\t2.0\t").replace("bar\t", '"bar"\t'),
        CLEAN.replace("bars/", ".\\bars\\"),
        "\n".join(CLEAN.splitlines()[line] for line in (0, 4, 2, 3, 1)),
    ],
)
def test_untidy_text_gives_the_clean_schedule(read, text):
    assert_clean(read(text))


def test_the_names_of_blanks_and_blinks_are_settings(read):
    text = CLEAN.replace("blank", "0").replace("blink", "eyes")
    assert_clean(read(text, blank="0", blink="eyes"))


def test_events_with_no_aperture_are_left_out_with_a_warning(read, caplog):
    read(CLEAN)
    assert not caplog.text
    assert_clean(read(CLEAN + "3\tn/a\tbutton\tn/a\tn/a\n"))
    assert "1 events name no aperture" in caplog.text


def test_frame_duration_stands_in_for_a_missing_duration(read):
    assert_clean(read(CLEAN.replace("0.5", "n/a"), frame_duration_s=0.5))


@pytest.mark.parametrize("text", [CLEAN.splitlines()[0], "onset\tduration\n0\t300"])
def test_events_that_name_no_apertures_are_no_schedule(read, text):
    assert read(text) is None


@pytest.mark.parametrize(
    ("clean", "wrong", "message"),
    [
        ("2.6", "n/a", "line 4: the event has no onset"),
        ("2.6", "2.6 s", "line 4: onset must be a number; got '2.6 s'"),
        ("2.6", "1e999", "line 4: onset must be a number"),
        ("3.9", "1,204", "line 5: '1,204' stands among numbers with decimal points"),
        ("0.5", "-1", "line 5: duration must be 0 or more"),
        ("onset", "time", "no column 'onset'"),
        ("onset", "Duration", "'duration' appears twice"),
        ("1\tbars/a", "0\tbars/c", "line 5: .*(counted from 1|not among the images)"),
        ("1\tbars/a", "1.5\tbars/c", "line 5: .*(whole number|not among the images)"),
        ("a.png", "a.png\textra", "line 5 has more cells"),
        ("circle", '"circle', "cannot be read as a table"),
        (CLEAN, "", "is empty"),
        ("circle", "\0", "binary"),
    ],
)
def test_says_which_line_is_wrong(read, clean, wrong, message):
    with pytest.raises(InputError, match=rf"events\.tsv: .*{message}"):
        read(CLEAN.replace(clean, wrong))
