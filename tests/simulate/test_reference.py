import pytest

from prfmeg.config.reference import options
from prfmeg.planning.settings import PlanSettings
from prfmeg.simulate.spec import StudySpec


@pytest.mark.parametrize("model", [StudySpec, PlanSettings])
def test_each_key_is_documented(model):
    assert [".".join(option.path) for option in options(model) if not option.about] == []
