import json

import h5py
import numpy as np
import pandas as pd
import pytest

from prfmeg.derivatives import formats
from prfmeg.errors import InputError


def test_labels_stay_text_and_missing_values_stay_missing(tmp_path):
    areas = ["=SUM(A1)", "'=x", "-", "007", "NA", "<b>V1</b>"]
    table = pd.DataFrame({"area": areas, "r2": [-0.5, np.nan, 1, 2, 3, 4], "kept": True})
    formats.write_table(tmp_path / "a.tsv", table)
    rows = [line.split("\t") for line in (tmp_path / "a.tsv").read_text().splitlines()[1:]]
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert [row[1] for row in rows[:2]] == ["-0.5", "n/a"]
    pd.testing.assert_frame_equal(formats.read_table(tmp_path / "a.tsv"), table, check_dtype=False)


def test_arrays_tables_and_text_come_back_from_hdf5(tmp_path):
    table = pd.DataFrame({"z": [1.5, np.nan], "area": ["V1", "é"]})
    content = {"gain": np.eye(2), "channel": ["a", "b"], "inner": {"table": table, "n": 3}}
    formats.write_arrays(tmp_path / "a.h5", content, {"model": "css"})
    read = formats.read_arrays(tmp_path / "a.h5")
    np.testing.assert_array_equal(read["gain"], np.eye(2))
    assert (read["channel"].tolist(), read["model"], read["inner"]["n"]) == (["a", "b"], "css", 3)
    pd.testing.assert_frame_equal(read["inner"]["table"], table, check_dtype=False)


def test_files_of_a_newer_format_are_refused(tmp_path):
    formats.write_arrays(tmp_path / "a.h5", {"gain": [1]})
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs["format_version"] = 99
    formats.write_table(tmp_path / "b.tsv", pd.DataFrame({"x": [1]}))
    (tmp_path / "b.json").write_text('{"FormatVersion": 99}')
    for read, name in [(formats.read_arrays, "a.h5"), (formats.read_table, "b.tsv")]:
        with pytest.raises(InputError, match=f"{name}: has format version 99.*Upgrade"):
            read(tmp_path / name)


def test_a_truncated_file_is_named(tmp_path):
    formats.write_arrays(tmp_path / "a.h5", {"gain": np.ones(1000)})
    (tmp_path / "a.h5").write_bytes((tmp_path / "a.h5").read_bytes()[:3000])
    with pytest.raises(InputError, match=r"a\.h5: cannot be read"):
        formats.read_arrays(tmp_path / "a.h5")


def test_sidecars_are_strict_json(tmp_path):
    formats.write_json(tmp_path / "a.json", {"values": np.array([1, np.nan]), "n": np.int64(2)})
    assert json.loads((tmp_path / "a.json").read_text()) == {"values": [1, None], "n": 2}


@pytest.mark.parametrize("n_rows", [0, 12_000])
def test_numbers_are_written_as_pandas_writes_them(tmp_path, n_rows):
    rng = np.random.default_rng(0)
    values = rng.normal(size=n_rows) * 10.0 ** rng.integers(-30, 30, n_rows)
    values[::7], values[1::7] = np.nan, -np.inf
    columns = {"x": values, "y": values.astype("f4"), "n": range(n_rows), "area": "banana"}
    table = pd.DataFrame(columns).assign(z=lambda t: t.x.astype("Float64"))
    formats.write_table(tmp_path / "ours.tsv", table)
    theirs = table.to_csv(sep="\t", index=False, na_rep="n/a", float_format="%.8g")
    assert (tmp_path / "ours.tsv").read_text().splitlines() == theirs.splitlines()
