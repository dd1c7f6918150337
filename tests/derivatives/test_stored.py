"""What each format version stored still opens, whole. `store_format.py` adds a version."""

import csv
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest

from prfmeg import read_results
from prfmeg.derivatives.formats import FORMAT_VERSION
from prfmeg.derivatives.forward import read_gain, read_prediction

STORED = Path(__file__).parent / "stored"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def root(request):
    return STORED / f"version-{request.param}"


def test_every_cell_of_every_table_is_read(root):
    paths = list(root.rglob("*.tsv"))
    assert len(paths) >= 6
    for path in paths:
        table = read_results(root, path.relative_to(root).parts[0]).table(path.name)
        rows = list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))
        for stored, read in zip(rows, table.to_dict("records"), strict=True):
            for name, text in stored.items():
                if isinstance(read[name], float):
                    assert read[name] == pytest.approx(
                        float(text.replace("n/a", "nan")), nan_ok=True
                    )
                else:
                    assert str(read[name]) == text


def test_arrays_maps_and_sensors_agree_with_the_files(root):
    results = read_results(root, "01")
    gain = read_gain(results.path("_gain.h5"))
    prediction = read_prediction(results.path("_prediction.h5"))
    for name, values in [("gain", gain.matrix), ("prediction", prediction.values)]:
        with h5py.File(results.path(f"_{name}.h5")) as file:  # Our reader works beside this one.
            assert set(file) <= set(results.arrays(f"_{name}.h5"))
            np.testing.assert_array_equal(values, file[name])
    assert list(gain.channels) == list(prediction.channels) == results.info().ch_names
    maps = nibabel.load(results.path("_prf.func.gii")).darrays
    (sigma,) = (array.data for array in maps if array.meta["Name"] == "sigma")
    np.testing.assert_allclose(sigma, results.prfs().sigma, rtol=1e-6)
    assert results.sidecar("_desc-erf_latency.tsv")["t50_ms"]["Units"] == "ms"
