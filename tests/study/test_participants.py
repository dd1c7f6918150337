import pytest

from prfmeg.errors import InputError
from prfmeg.study.participants import read_groups


def write(folder, text):
    (folder / "participants.tsv").write_text(text, encoding="utf-8-sig")
    return folder / "participants.tsv"


def test_groups_are_text_whatever_their_case(tmp_path):
    rows = "participant_id\tGroup\nsub-01\tControl\n02\tcontrol \nsub-03\t1\nsub-04\tn/a\n"
    groups = read_groups(write(tmp_path, rows), "group", required=False)
    assert groups == {"01": "Control", "02": "Control", "03": "1"}


def test_only_a_column_that_was_asked_for_must_be_there(tmp_path):
    path = write(tmp_path, "participant_id\tdiagnosis\nsub-01\tnone\n")
    assert read_groups(path, "group", required=False) == {}
    with pytest.raises(InputError, match=r"participants\.tsv.*Did you mean 'diagnosis'"):
        read_groups(path, "diagnoses", required=True)


def test_a_subject_in_two_groups_is_refused(tmp_path):
    path = write(tmp_path, "participant_id\tgroup\nsub-01\ta\nsub-01\tb\n")
    with pytest.raises(InputError, match="line 3: sub-01 is in both 'a' and 'b'"):
        read_groups(path, "group", required=False)
