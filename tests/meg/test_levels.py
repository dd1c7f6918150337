from dataclasses import replace

import numpy as np
import pytest

from prfmeg import PrfmegError
from prfmeg.meg.levels import placed_alike
from prfmeg.simulate.heads import simulate_head
from tests.forward.heads import relative_error


def test_each_level_gets_its_own_gain_though_the_model_has_their_mean():
    head = simulate_head(500, areas=["V1"])
    moved = head.info.copy()
    moved["dev_head_t"]["trans"][2, 3] += 0.012
    infos = {"1": head.info, "2": moved}
    both = replace(head.model, gain=head.model.gain_for(*infos.values())[0])
    assert len(both.gain.head_positions) == 2

    _, places = placed_alike(both, infos)
    for name, info in infos.items():
        own = head.model.gain_for(info)[0].matrix.ravel()
        assert relative_error(both.gain.matrix.ravel(), own) > 0.03
        np.testing.assert_array_equal(places[name].model.gain.matrix.ravel(), own)
    assert placed_alike(both, {"a": moved, "b": moved})[0] is both
    with pytest.raises(PrfmegError, match="12 mm elsewhere"):
        placed_alike(replace(both, gain_for=None), infos)
