import numpy as np
import pandas as pd

from prfmeg import microprobe
from prfmeg.microprobing.groups import with_groups
from prfmeg.microprobing.settings import MicroprobeSettings
from prfmeg.microprobing.subject import join_probed, probe_units, probed_rows, set_up_probing
from prfmeg.prf.settings import PrfSettings
from tests.microprobing.simulation import TR, paper_bars, record, singles
from tests.prf.test_subject import series_of


def test_the_parts_of_an_area_get_the_clusters_of_microprobe():
    rng, stimulus = np.random.default_rng(0), paper_bars()
    data = [record(singles(8, rng), stimulus, rng, snr=4)]
    bold, settings = series_of(data, stimulus, TR), MicroprobeSettings(areas=["V2"], n_maps=2)
    analysis = set_up_probing(bold, [], PrfSettings(), settings)
    parts = [probe_units(bold, analysis, rows) for rows in np.split(probed_rows(bold, settings), 2)]
    found = join_probed(bold, parts, settings)
    expected = microprobe(data, stimulus, TR).clusters.query("unit >= 4")
    assert found.clusters["vertex"].tolist() == expected["unit"].tolist()
    np.testing.assert_allclose(found.clusters["x"], expected["x"], atol=1e-3)
    assert found.areas.set_index("area")["n_responsive"].to_dict() == {"V2": 4, "all": 4}
    assert len(found.best_rows) == 2
    assert set(found.best_rows) <= {4, 5, 6, 7}


def test_a_subject_without_a_group_is_named(caplog):
    table = with_groups(pd.DataFrame({"subject": ["01", "02"], "area": "V1"}), {"01": "control"})
    assert table["group"].fillna("none").tolist() == ["control", "none"]
    assert "no group for sub-02," in caplog.text
