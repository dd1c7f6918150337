import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError, Stimulus, microprobe
from prfmeg.derivatives.catalog import entry_for
from tests.microprobing import simulation as sim
from tests.prf import plain, recorded

BARS = sim.paper_bars()
N = 100


def probe(truth, rng, snr=1.5, **options):
    return microprobe(sim.record(truth, BARS, rng, snr), BARS, sim.TR, **options)


@pytest.mark.parametrize("sigma", [0.5, 1, 2])
def test_a_single_field_gives_one_cluster_of_its_size(sigma):
    rng = np.random.default_rng(0)
    truth = sim.singles(N, rng, (sigma, sigma))
    right, error, size_ratio = sim.score(truth, probe(truth, rng).clusters)
    assert right >= 0.9
    assert error <= 0.5
    assert size_ratio == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("kind", ["mirrored", "diagonal"])
def test_a_pair_gives_two_clusters_and_no_ghosts(kind):
    rng = np.random.default_rng(1)
    truth = sim.pairs(N, rng, kind)
    found = probe(truth, rng)
    for position in (("x", "y"), ("probe_x", "probe_y")):
        right, error, _ = sim.score(truth, found.clusters, position)
        assert right >= 0.9
        assert error <= 0.5
    assert found.table.bilateral.mean() >= 0.9
    assert (found.table.symmetry_90.median() > 0.8) == (kind == "mirrored")


def test_a_long_field_is_one_cluster_that_points_its_way():
    rng = np.random.default_rng(2)
    truth = sim.singles(N, rng, (2, 2), 2).assign(minor=0.8, theta=np.radians(45))
    clusters = probe(truth, rng, snr=5).clusters
    assert sim.score(truth, clusters)[0] >= 0.9
    assert clusters.orientation.median() == pytest.approx(45, abs=10)


@pytest.mark.parametrize("rule", ["time_series", "paper"])
@pytest.mark.parametrize("rho", [0, 0.5])
def test_noise_gives_no_cluster(rho, rule):
    noise = sim.slow_noise((500, len(BARS.apertures)), rho, np.random.default_rng(3))
    found = microprobe(noise, BARS, sim.TR, rule=rule)
    assert found.clusters.empty
    assert {"unit", "x", "y", "sigma"} <= set(found.clusters)
    assert (found.table.n_clusters == 0).all()
    assert found.table.r2.isna().all()


def test_the_papers_rule_finds_the_same_on_a_dense_map_as_on_the_authors_chain():
    rng = np.random.default_rng(4)
    twins = sim.pairs(40, rng, sigma=(0.5, 1)).eval("unit = unit + 40")
    truth = pd.concat([sim.singles(40, rng), twins], ignore_index=True)
    data = sim.record(truth, BARS, rng, snr=5)
    dense, chain = (
        microprobe(data, BARS, sim.TR, rule="paper", sampling=name)
        for name in ("dense", "authors_chain")
    )
    assert np.mean(dense.table.n_clusters == chain.table.n_clusters) >= 0.9
    right, error, _ = sim.score(truth, dense.clusters, ("probe_x", "probe_y"))
    assert right >= 0.75
    assert error <= 0.5


def test_two_runs_give_a_held_out_r2_and_a_retest():
    rng = np.random.default_rng(5)
    signal = sim.signal(sim.pairs(40, rng), BARS)
    runs = [np.r_[plain.noisy(signal, 1.5, rng), rng.standard_normal(signal.shape)] for _ in "ab"]
    found = microprobe(runs, BARS, sim.TR)
    twins, noise = found.table[:40], found.table[40:]
    ceiling = np.median(plain.r2(runs[0][:40], signal))
    assert ceiling - 0.06 < twins.r2_cv.median() < ceiling
    assert (twins.r2_cv > twins.single_r2_cv).mean() > 0.9
    assert twins.retest.median() > 0.8
    assert abs(noise.retest.median()) < 0.15
    odd, even = (microprobe(run[:1], BARS, sim.TR).maps().heat[0] for run in runs)
    known = np.isfinite(odd)
    assert twins.retest[0] == pytest.approx(np.corrcoef(odd[known], even[known])[0, 1], abs=1e-4)
    for name, table in (("vertices", found.table), ("clusters", found.clusters.iloc[:, 1:])):
        assert all(entry_for(f"_desc-microprobe_{name}.tsv").describe(column) for column in table)


def test_the_fields_give_back_the_signal_in_its_own_units():
    truth = sim.pairs(10, np.random.default_rng(6)).assign(gain=np.repeat([3e-7, 2e-7], 10))
    found = microprobe(sim.signal(truth, BARS), BARS, sim.TR)
    ours = pd.DataFrame(found.fields.respond(BARS)).groupby(found.clusters.unit).sum()
    expected = pd.DataFrame(plain.respond("gaussian", truth, BARS)).groupby(truth.unit).sum()
    np.testing.assert_allclose(ours, expected, atol=0.01 * expected.to_numpy().max())
    assert (found.clusters.x[found.clusters.cluster == 0] > 0).all()


def test_unusable_units_are_nan_and_change_no_other_on_any_threads():
    rng = np.random.default_rng(7)
    data = sim.record(sim.singles(260, rng), BARS, rng)
    expected = microprobe(data, BARS, sim.TR, threads=1).clusters.query("unit not in (0, 258)")
    data[0], data[258, 5] = 7.0, np.nan
    found = microprobe(data, BARS, sim.TR, threads=2)
    assert found.table.loc[[0, 258]].isna().all(axis=None)
    assert np.isnan(found.maps(0).correlation).all()
    columns = ["unit", "x", "y", "sigma"]
    np.testing.assert_allclose(found.clusters[columns], expected[columns], atol=1e-4)
    assert microprobe(data[:0], BARS, sim.TR).table.empty


def test_a_late_hrf_neither_hides_a_field_nor_splits_it():
    rng = np.random.default_rng(9)
    truth = sim.singles(N, rng)
    data = plain.noisy(sim.signal(truth, BARS, delay_s=2), 1.5, rng)
    assert sim.score(truth, microprobe(data, BARS, sim.TR).clusters)[0] >= 0.9


def test_the_tail_of_a_field_beyond_the_rim_is_no_second_cluster():
    rng = np.random.default_rng(10)
    inner = sim.singles(40, rng, (1, 1), 2)
    truth = pd.concat([inner, inner.assign(x=10.0, gain=300.0)], ignore_index=True)
    clusters = probe(truth, rng, snr=5).clusters
    several = clusters[clusters.duplicated("unit", keep=False)]
    assert (several.eccentricity - several.sigma < 7.25).all()
    assert clusters.unit.nunique() == 40


def test_an_estimated_hrf_removes_a_delay():
    rng = np.random.default_rng(8)
    truth = sim.pairs(N, rng)
    data = plain.noisy(sim.signal(truth, BARS, delay_s=1.5), 3, rng)
    fixed, estimated = (microprobe(data, BARS, sim.TR, hrf) for hrf in ("spm", "estimate"))
    assert estimated.table.r2.median() > fixed.table.r2.median() + 0.05
    assert sim.score(truth, estimated.clusters)[0] >= 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [({"max_cluster": 2}, "Did you mean 'max_clusters'"), ({"k_threshold": 15}, "k_threshold.*15")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(PrfmegError, match=message):
        microprobe(np.zeros((1, len(BARS.apertures))), BARS, sim.TR, **options)


def test_a_stimulus_of_one_row_is_refused():
    line = Stimulus(np.eye(20)[:, None], 0.5, sim.TR)
    with pytest.raises(PrfmegError, match="two dimensions"):
        microprobe(np.zeros((1, 20)), line, sim.TR)


def test_single_clusters_of_real_v1_lie_where_prfpy_puts_them(reference_data):
    data, stimulus, hrf, theirs = recorded.v1(reference_data)
    theirs = theirs[theirs.r2 > 0.5][:200]
    found = microprobe(data[theirs.index], stimulus, recorded.V1_TR, hrf)
    alone = found.clusters.drop_duplicates("unit", keep=False)
    assert len(alone) > 0.75 * len(theirs)
    ordinary = theirs.iloc[alone.unit][["x", "y"]].to_numpy()
    assert np.median(np.linalg.norm(alone[["x", "y"]] - ordinary, axis=1)) < 0.1
    assert np.median(np.linalg.norm(alone[["probe_x", "probe_y"]] - ordinary, axis=1)) < 0.5
