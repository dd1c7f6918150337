"""Streaming gives what plain filters and MNE give on the whole signal."""

import numpy as np
import pytest
from mne.time_frequency import psd_array_multitaper
from scipy import signal

from prfmeg.ephys.settings import SignalSettings
from prfmeg.ephys.signals import Windows, choose_signals
from prfmeg.ephys.stream import Voltage, window_means
from prfmeg.errors import PrfmegError

DEFAULTS = SignalSettings()
BANDS = tuple(DEFAULTS.bands)
EVERY_SIGNAL = ("mua", *BANDS, "broadband")
START_S = np.arange(0.55, 5, 0.5)
WINDOWS = Windows(START_S, START_S + 0.45, np.zeros(len(START_S), bool))


def noise(n_channels, sfreq, seconds=6):
    return 1e-5 * np.random.default_rng(0).normal(size=(n_channels, round(seconds * sfreq)))


def reduce(volts, sfreq, signals, *, settings=(), windows=WINDOWS, **options):
    voltage, settings = Voltage.of_array(volts, sfreq), SignalSettings(**dict(settings))
    return window_means(voltage, windows, signals, settings, **{"threads": 1} | options)


def zero_phase(values, hz, sfreq, kind="low"):
    return signal.sosfiltfilt(signal.butter(4, hz, kind, output="sos", fs=sfreq), values)


@pytest.mark.parametrize(
    ("sfreq", "settings"),
    [(30_000, {}), (24_414.0625, {"line_noise_hz": 50, "reference": "average"})],
)
def test_blocks_equal_the_whole_signal(sfreq, settings):
    volts = noise(3, sfreq, 12) + 1e-3
    windows = WINDOWS.on_clock(0, 2)
    whole, blocks = (
        reduce(volts, sfreq, EVERY_SIGNAL, settings=settings, windows=windows, block_s=block_s)
        for block_s in (100, 1.37)
    )
    for name in EVERY_SIGNAL:
        np.testing.assert_allclose(blocks.means[name], whole.means[name], rtol=1e-6, err_msg=name)


def test_mua_and_band_power_follow_the_papers_recipe():
    volts = noise(2, 30_000)
    found = reduce(volts, 30_000, ("mua", *BANDS), block_s=0.7).means
    spikes = np.abs(zero_phase(volts, (500, 9000), 30_000, "band"))
    envelope, lfp = zero_phase(spikes, 200, 30_000)[:, ::30], zero_phase(volts, 150, 30_000)
    for window, start_ms in enumerate(np.rint(1000 * START_S).astype(int)):
        mua = envelope[:, start_ms : start_ms + 450].mean(axis=1)
        np.testing.assert_allclose(found["mua"][:, window], mua, rtol=1e-7)
        firsts = (start_ms + 25 + 50 * np.arange(9) - 250 + 1) // 2
        pieces = lfp[:, ::60][:, firsts[:, None] + np.arange(250)]
        power, hz = psd_array_multitaper(
            pieces, 500, bandwidth=20, normalization="full", verbose="error"
        )
        for name, (low, high) in DEFAULTS.bands.items():
            expected = power[..., (hz >= low) & (hz < high)].mean(axis=(1, 2))
            np.testing.assert_allclose(found[name][:, window], expected, rtol=1e-6)


def test_broadband_power_of_white_noise_is_its_density():
    found = reduce(noise(20, 512), 512, ["broadband"]).means["broadband"]
    # Filtering twice narrows each band by a tenth, and the geometric mean lies a little low.
    assert found.mean() / (2e-10 / 512) == pytest.approx(0.85, abs=0.05)


def test_threads_change_nothing():
    one, two = (reduce(noise(20, 512), 512, BANDS, threads=n).means for n in (1, 2))
    np.testing.assert_array_equal([*one.values()], [*two.values()])


def test_only_a_block_is_read_at_a_time_and_only_where_there_are_windows():
    volts, reads = noise(1, 512, 600), []

    def read(start, stop):
        reads.append((start, stop))
        return volts[:, start:stop]

    voltage = Voltage(read, np.ones(1), 512, volts.shape[1])
    window_means(voltage, WINDOWS.on_clock(300, 10), BANDS, DEFAULTS)
    assert np.diff(reads).max() < 32 * 512 and np.diff(reads).sum() < 100 * 512


def test_line_noise_and_its_harmonics_are_removed():
    clean, time_s = noise(1, 1000, 12), np.arange(12_000) / 1000
    hum = 1e-4 * (np.sin(2 * np.pi * 50 * time_s) + np.sin(2 * np.pi * 100 * time_s))
    signals, windows = ("lowgamma", "highgamma", "broadband"), WINDOWS.on_clock(3, 1)
    expected, kept, removed = (
        reduce(volts, 1000, signals, settings={"line_noise_hz": hz}, windows=windows).means
        for volts, hz in ((clean, 50), (clean + hum, None), (clean + hum, 50))
    )
    for name in signals:
        assert kept[name].mean() > 3 * expected[name].mean()
        np.testing.assert_allclose(removed[name], expected[name], rtol=1e-3)


@pytest.mark.parametrize("reference", ["recorded", "average", "array"])
def test_faulty_channels_are_flagged_and_spoil_no_other(reference):
    volts = noise(12, 512)
    volts[1], volts[2] = 3e-3, volts[2] / 1000
    volts[3], volts[9, 700] = (1000 * volts[3]).clip(-5e-3, 5e-3), np.nan
    arrays = np.array(["A"] * 7 + ["B"] * 5)
    found = reduce(volts, 512, BANDS, settings={"reference": reference}, arrays=arrays, block_s=2)
    faults = {row: status for row, status in enumerate(found.status) if status != "good"}
    assert faults == {1: "dead", 2: "dead", 3: "saturated", 9: "not finite"}

    good = found.status == "good"
    groups = {"recorded": [], "average": [good], "array": [good & (arrays == a) for a in "AB"]}
    for group in groups[reference]:
        volts[group] -= volts[group].mean(axis=0)
    expected = reduce(volts[good], 512, BANDS).means["beta"]
    np.testing.assert_allclose(found.means["beta"][good], expected, rtol=1e-6)
    assert np.isnan(found.means["beta"][~good]).all()


def test_confined_tapers_do_not_reach_the_next_position():
    volts = noise(1, 500)
    loud = volts * np.where(np.arange(3000) > 1.05 * 500, 30, 1)
    settings, ratios = {"taper_window_s": 0.4, "time_bandwidth": 2}, []
    for confined in (False, True):
        windows = Windows(START_S[:1], START_S[:1] + 0.45, np.array([confined]))
        a, b = (reduce(v, 500, ["beta"], settings=settings, windows=windows) for v in (loud, volts))
        ratios.append((a.means["beta"] / b.means["beta"]).item())
    assert ratios[0] > 5 and ratios[1] == pytest.approx(1, abs=0.01)


def test_the_sampling_rate_decides_the_signals():
    assert choose_signals(30_000, DEFAULTS) == ("mua", *BANDS)
    assert choose_signals(10_000, DEFAULTS) == EVERY_SIGNAL
    assert choose_signals(512, DEFAULTS) == (*BANDS, "broadband")
    assert choose_signals(256, DEFAULTS) == BANDS[:4]
    with pytest.raises(PrfmegError, match="1000 Hz is too low for mua, which needs at least 4445"):
        choose_signals(1000, SignalSettings(signals=["alpha", "mua"]))
