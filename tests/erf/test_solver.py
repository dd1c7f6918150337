import pytest

from prfmeg import fit_erf
from tests.erf.bundling import QUICK
from tests.erf.simulation import epochs_of, head


@pytest.mark.parametrize("whiten", [True, False])
def test_fracridge_alone_gives_the_default_latencies_in_si_units(monkeypatch, whiten):
    epochs = epochs_of(head(), [4, 3, 2, 0, 0], [90, 120, 150, 0, 0], n_trials=12)
    options = QUICK | {"validate_model": whiten, "n_controls": 1, "n_repeats": 1, "whiten": whiten}
    ours = fit_erf(epochs, head().prediction, **options).table
    monkeypatch.delattr("prfmeg.erf.ridge._newton")  # No step may fall back on the default.
    theirs = fit_erf(epochs, head().prediction, solver="fracridge", **options).table
    assert theirs["t50_ms"][:3].tolist() == pytest.approx(ours["t50_ms"][:3].tolist(), abs=1)
    assert theirs["significant"].equals(ours["significant"])
