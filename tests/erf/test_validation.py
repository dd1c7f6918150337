import numpy as np
import pytest

from prfmeg import fit_erf
from tests.erf.bundling import QUICK
from tests.erf.simulation import GROUPS, as_epochs, head, simulate


def validated(change=None, groups=GROUPS):
    data, aperture, times_s = simulate(head(), [6, 4, 0, 0, 0], [90, 150, 0, 0, 0], n_trials=8)
    if change:
        change(data, aperture)
    return fit_erf(
        as_epochs(head(), data, aperture, times_s),
        head().prediction,
        areas=head().areas,
        groups=groups[aperture],
        **QUICK | {"validate_model": True},
    )


def peaks(fit, test):
    return fit.validations.set_index(["test", "name"]).loc[test, "peak"]


@pytest.fixture(scope="module")
def fit():
    return validated()


def test_a_true_model_generalises(fit):
    held_out = fit.validations[fit.validations["test"].str.match("sensor|stimulus")]
    assert held_out["name"].tolist() == ["grad", "mag", "bar", "circle", "all"]
    assert (held_out["peak"] > 0.2).all() and (held_out["r"] > 0.9).all()
    best = fit.model["variance_explained"].max()
    assert peaks(fit, "stimulus_left_out")["all"] == pytest.approx(best, abs=0.02)


def test_each_refit_is_blind_to_what_it_is_tested_on():
    def flip_magnetometers(data, aperture):
        data[:, head().types == "mag"] *= -1

    def flip_circles(data, aperture):
        data[GROUPS[aperture] == "circle"] *= -1

    def keep_one_stimulus(data, aperture):
        data[aperture != 2] = simulate(head(), 0, n_trials=8)[0][aperture != 2]

    assert (peaks(validated(flip_magnetometers), "sensor_type") < 0.02).all()
    assert (peaks(validated(flip_circles), "stimulus_group") < 0.02).all()
    assert peaks(validated(keep_one_stimulus), "stimulus_left_out")["all"] < 0.005


def test_areas_are_added_up_to_the_main_fit_and_the_first_is_dropped(fit):
    curves = fit.validation_curves.set_index(["test", "name"]).sort_index()["variance_explained"]
    main = fit.time_courses.query("area == 'V1'")["variance_explained"]
    assert curves["areas_added", "hV4"].tolist() == pytest.approx(main.tolist())
    assert peaks(fit, "first_area_dropped").index.tolist() == ["V2", "V3", "V3ab", "hV4"]
    # Silent V3 correlates with V1, and takes some of its response once V1 is gone.
    assert peaks(fit, "first_area_dropped")["V3"] > 5 * fit.table["peak_variance_explained"][2]


def test_a_name_for_each_stimulus_is_no_grouping():
    notes = validated(groups=np.arange(18).astype(str)).validations.set_index("test")["note"]
    assert notes["stimulus_group"].startswith("Does not apply")
