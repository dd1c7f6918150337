"""What `prfmeg check` says of simulated levels and groups."""

import pytest

from prfmeg.cli.check_comparisons import bold_level_lines, group_lines
from prfmeg.config.load import load_config
from prfmeg.errors import InputError
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.study import simulate_study
from prfmeg.study.index import index_study


@pytest.mark.parametrize("conditions", ["acq", "attention"])
def test_levels_and_groups_are_listed(tmp_path, conditions):
    levels = {"on": {"runs": 2}, "off": {"runs": 1, "size": {"V2": 1.2}}}
    bars = {"n_pixels": 16, "steps": 3, "conditions": conditions, "levels": levels}
    spec = StudySpec(anatomy="fsaverage4", subjects={"01": {"group": "patient"}}, bars=bars)
    simulate_study(spec, tmp_path, threads=1)
    files = [tmp_path / "code" / "prfmeg.yaml"]
    config = load_config(files)
    plans = index_study(config)
    (line,) = bold_level_lines(config, plans["01"])
    assert line.strip() == f"levels of {conditions}: off (1 run), on (2 runs)"
    assert group_lines(config, ["01", "02"]) == [
        "Groups: patient (1 subject)",
        "  note: The column 'group' has fewer than two groups to compare.",
        "  note: participants.tsv gives no group for sub-02.",
    ]
    with pytest.raises(InputError, match=r"participants\.tsv.*Did you mean 'group'"):
        index_study(load_config(files, {"group_column": "groups"}))
