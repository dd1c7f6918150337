import numpy as np

from prfmeg.ssvef.group import Group, SubjectFit
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.stats.resampling import bootstrap_counts

CHANNELS, LABELS = np.array(list("abcdefgh")), np.arange(20).astype(str)
RNG = np.random.default_rng(0)
# (subject, step, epoch, sensor); the first subject lacks the first sensor.
PREDICTED = RNG.normal(size=(4, 3, 20, 8)) + 0.5
OBSERVED = PREDICTED + RNG.normal(size=PREDICTED.shape)
OBSERVED[0, ..., 0] = PREDICTED[0, ..., 0] = np.nan
RELIABILITY = RNG.uniform(size=(4, 8))
DRAWS = [np.repeat(np.arange(4), counts.astype(int)) for counts in bootstrap_counts(4, 50, 0)]


def subject(index, epochs=slice(None), labels=LABELS):
    """Each subject lists sensors and epochs in an order of its own."""
    rng = np.random.default_rng(index)
    sensors, epochs = (
        rng.permutation(np.arange(index == 0, 8)),
        rng.permutation(np.arange(20)[epochs]),
    )
    data = (values[index][:, epochs][..., sensors] for values in (OBSERVED, PREDICTED))
    return SubjectFit(CHANNELS[sensors], labels[epochs], RELIABILITY[index, sensors], *data)


def r2_of(observed, predicted):
    return 1 - np.mean((observed - predicted) ** 2, axis=-2) / observed.var(axis=-2)


def r2_of_average(subjects, observed=OBSERVED, predicted=PREDICTED):
    return r2_of(np.nanmean(observed[subjects], axis=0), np.nanmean(predicted[subjects], axis=0))


def assert_summarises(rows, statistic):
    draws = [statistic(subjects) for subjects in DRAWS]
    np.testing.assert_allclose(rows["r2"], statistic(np.arange(4)))
    np.testing.assert_allclose(rows["r2_bootstrap"], np.mean(draws, axis=0))
    np.testing.assert_allclose(
        rows[["r2_low", "r2_high"]].T, np.percentile(draws, [16, 84], axis=0)
    )


def test_the_fit_of_each_sensor_matches_plain_resampling():
    table = Group([subject(i) for i in range(4)], 50, 0).fit_table()
    table = table.set_index(["method", "channel"]).sort_index()
    assert table.loc["average_then_fit", "n_subjects"].tolist() == [3] + [4] * 7
    assert_summarises(table.loc["average_then_fit"], lambda s: r2_of_average(s)[0])
    r2 = r2_of(OBSERVED, PREDICTED)[:, 0]
    assert_summarises(table.loc["fit_then_average"], lambda s: np.nanmean(r2[s], axis=0))


def test_sweeps_match_plain_resampling():
    table = Group([subject(i) for i in range(4)], 50, 0).sweep_table(SweepSettings(n_sensors=2))
    rows = dict(iter(table.groupby(["method", "selection"])))

    def best(r2):
        return np.unique(np.argsort(-r2)[:, :2])

    chosen = best(r2_of_average(np.arange(4)))
    assert_summarises(
        rows["average_then_fit", "default"], lambda s: r2_of_average(s)[:, chosen].mean(axis=1)
    )
    curves = np.array([r2[:, best(r2)].mean(axis=1) for r2 in r2_of(OBSERVED, PREDICTED)])
    assert_summarises(rows["fit_then_average", "default"], lambda s: curves[s].mean(axis=0))


def test_an_epoch_that_one_subject_lacks_is_averaged_over_the_others():
    subjects = [subject(0), subject(1, slice(3, None)), subject(2), subject(3)]
    table = Group(subjects, 5, 0).fit_table().query("method == 'average_then_fit'")
    observed, predicted = OBSERVED.copy(), PREDICTED.copy()
    observed[1, :, :3] = predicted[1, :, :3] = np.nan
    expected = r2_of_average(np.arange(4), observed, predicted)[0]
    np.testing.assert_allclose(table.sort_values("channel")["r2"], expected)


def test_one_subject_gives_no_interval():
    table = Group([subject(1)], 5, 0).sweep_table(SweepSettings())
    assert table["r2"].notna().all()
    assert table[["r2_low", "r2_high"]].isna().all(axis=None)


def test_subjects_who_saw_different_apertures_are_only_averaged_after_the_fit(caplog):
    group = Group([subject(1), subject(2, labels=np.char.add(LABELS, "x"))], 5, 0)
    known = group.sweep_table(SweepSettings()).groupby("method")["r2"].count()
    assert known.to_dict() == {"average_then_fit": 0, "fit_then_average": 15}
    assert "different apertures" in caplog.text
