"""Titles and comments above a table's column names."""

import pytest

from prfmeg.errors import InputError
from prfmeg.study.files.text import read_table

TABLE = "onset\tduration\tname\n1.5\t2\ta\n3\t2\tb\n"


def read(folder, text):
    (folder / "events.tsv").write_text(text)
    return read_table(folder / "events.tsv")


@pytest.mark.parametrize("delimiter", "\t;,")
@pytest.mark.parametrize(
    "above", ["Run 1\n", "Run 1\t\t\n\n", '"Bars, run 1"\n', "# a, b; c\n#\n", "Subject:\t7\n"]
)
def test_what_stands_above_the_header_is_passed_over(tmp_path, caplog, above, delimiter):
    table = read(tmp_path, (above + TABLE).replace("\t", delimiter))
    assert table.to_dict("list") == {"onset": [1.5, 3], "duration": [2, 2], "name": ["a", "b"]}
    assert table.index[0] == above.count("\n") + 2
    assert "is taken to name the columns" in caplog.text


def test_column_names_after_a_hash_are_kept(tmp_path, caplog):
    assert list(read(tmp_path, "# " + TABLE)) == ["onset", "duration", "name"]
    assert not caplog.records


def test_a_code_fence_is_no_row(tmp_path):
    assert read(tmp_path, f"```tsv\n{TABLE}```\n").onset.tolist() == [1.5, 3]


def test_a_row_is_never_taken_for_the_header(tmp_path):
    with pytest.raises(InputError, match="more cells"):
        read(tmp_path, "onset\n1\t2\n3\t4\n")
