"""Settings of the electrode analysis."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from prfmeg.errors import check_choice
from prfmeg.prf.settings import ModelName
from prfmeg.settings import Fraction, Label, Settings, TaskSettings

MUA, BROADBAND, CLASSIC = "mua", "broadband", "classic"


def _rising(interval: tuple[float, float]) -> tuple[float, float]:
    if not interval[0] < interval[1]:
        raise ValueError(f"give the lower end first; got {list(interval)}")
    return interval


Band = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_rising)]
Interval = Annotated[tuple[float, float], AfterValidator(_rising)]


class ClassicSettings(Settings):
    """Classic receptive fields, from thin bars that move right, up, left and down."""

    task: Label | None = None
    """BIDS task label. Its events have a row a sweep, with the column `direction_deg`: 0 is to the
    right and 90 up. The fields are mapped only when this is set."""
    speed_deg_s: PositiveFloat | None = None
    """The bar's speed, where the events have no column of this name."""
    centre_deg: tuple[float, float] = (0.0, 0.0)
    """The x and y that the bar crosses halfway through a sweep, where the events have no columns
    `centre_x_deg` and `centre_y_deg`."""
    edge_sd: PositiveFloat = 1.65
    """The response starts and ends this many standard deviations from its peak."""
    min_snr: PositiveFloat = 3.0
    """The signal-to-noise ratio that a field needs to be compared with pRFs."""


class ComparisonSettings(Settings):
    """Which pRFs are compared. Thresholds apply to the held-out r2, or to r2 if there is none."""

    min_r2: Fraction = 0.25
    """For comparing centres, sizes and exponents."""
    sign_min_r2: Fraction = 0.2
    """For counting a pRF as negative or as having a surround."""
    sign_advantage: Fraction = 0.05
    """By how much `signed` or `dog` must also beat `gaussian` for that."""
    slope_min_r2: Fraction = 0.5
    """For the slope of size against eccentricity."""
    bold_min_r2: Fraction = 0.05
    """The same, for vertices or voxels."""
    min_electrodes: Annotated[int, Field(ge=4)] = 10
    """The fewest electrodes, or vertices, that give a slope."""
    min_span_deg: Annotated[float, Field(ge=0)] = 1.0
    """The least range of eccentricity that gives a slope, from the 10th to the 90th percentile."""
    min_groups: Annotated[int, Field(ge=3)] = 4
    """The fewest subjects, or else arrays, that give a mixed model."""
    bold_areas: dict[str, str] = {}
    """The BOLD area of each electrode area whose name differs. V4 finds hV4 by itself."""
    bold_tables: tuple[str, ...] = ()
    """`_desc-<model>_prf.tsv` files of another study, relative to `bids_dir`, to compare with in
    place of this study's BOLD."""


class SignalSettings(Settings):
    """How voltage becomes one response for each stimulus position."""

    signals: Annotated[tuple[Label, ...], Field(min_length=1)] | None = None
    """Any of `mua`, `broadband` and the names in `bands`. Default: those that the sampling rate
    allows, with `broadband` only where it is too low for all of `mua_band_hz`."""
    mua_band_hz: Band = (500.0, 9000.0)
    """The band that is rectified. Slower recordings lose its top, as long as two octaves remain."""
    mua_lowpass_hz: PositiveFloat = 200.0
    """Smooths the rectified signal, which is then sampled at five times this rate."""
    lfp_lowpass_hz: PositiveFloat = 150.0
    """The top of the LFP, which is then sampled at 10/3 of this rate."""
    bands: dict[Label, Band] = {
        "theta": (4.0, 8.0),
        "alpha": (8.0, 16.0),
        "beta": (16.0, 30.0),
        "lowgamma": (30.0, 60.0),
        "highgamma": (60.0, 120.0),
    }
    """The LFP bands in hertz, each without its upper end."""
    taper_window_s: PositiveFloat = 0.5
    """The length of a multitaper window."""
    taper_step_s: PositiveFloat = 0.05
    """The time from one multitaper window to the next."""
    time_bandwidth: Annotated[float, Field(ge=1)] = 5.0
    """Spectra are smoothed by this over `taper_window_s` to either side: by default 10 Hz, which
    mixes theta, alpha and beta. 1.5 keeps them apart, with more noise."""
    confine_tapers: bool = False
    """Keep each multitaper window inside the response window, which must then be at least as
    long. Otherwise only its centre is, and it reaches into the neighbouring positions."""
    broadband_hz: Band = (70.0, 170.0)
    """The range of broadband power."""
    line_noise_hz: PositiveFloat | None = None
    """The mains frequency to remove, with its harmonics, from the LFP and the broadband signal."""
    reference: Literal["recorded", "average", "array"] = "recorded"
    """Subtract from each channel the mean of its recording system's good channels, or of its
    array's."""
    response_window_s: Interval = (0.05, 0.5)
    """The time after each onset that is averaged."""
    baseline_s: PositiveFloat = 1.0
    """The time before the stimulus, after each pause, that gives a run's baseline."""
    max_clipped: Fraction = 0.005
    """A channel is saturated in a run if more of its samples than this stay at an extreme."""

    @model_validator(mode="after")
    def _check_signals(self) -> Self:
        if taken := {MUA, BROADBAND, CLASSIC} & set(self.bands):
            raise ValueError(f"a band cannot be called {taken.pop()}")
        for name, (_, high) in self.bands.items():
            if high > self.lfp_lowpass_hz:
                raise ValueError(f"the band {name} reaches {high:g} Hz: raise lfp_lowpass_hz")
        start_s, stop_s = self.response_window_s
        if self.confine_tapers and self.taper_window_s > stop_s - start_s + 1e-9:
            raise ValueError(
                f"with confine_tapers, taper_window_s must be at most {stop_s - start_s:g}, "
                "the length of response_window_s"
            )
        for name in self.signals or ():
            check_choice("each of signals", name, (MUA, *self.bands, BROADBAND))
        return self


class RecordingSettings(Settings):
    """Which channels, runs and trials to read."""

    channel_types: tuple[str, ...] = ("ECOG", "SEEG", "DBS", "LFP", "MUA", "BB", "HP", "LP")
    """The types in channels.tsv that are electrodes."""
    area_column: str | None = None
    """The column of the electrodes or channels table that names the area. Default: `area`,
    `location`, `region` or `roi`."""
    array_column: str | None = None
    """The column that names the array. Default: `array` or `group`."""
    sync_channel: str | None = None
    """The channel with pulses that all recording systems share, or `digital` for the digital input
    in Blackrock .nev files. With it, files that differ only in `acq` are one run. Default, for
    systems that share their events: the one channel of type TRIG."""
    nwb_series: str | None = None
    """The ElectricalSeries to read from NWB files. Default: the fastest."""
    min_quality: dict[str, float] = {}
    """Leave out trials, or runs, with less than this in a column of events.tsv, or of scans.tsv,
    such as `{fixation: 0.8}`."""


class EphysSettings(SignalSettings, RecordingSettings, TaskSettings):
    """pRFs from electrodes, and their comparison across signals and with BOLD."""

    responses: dict[Label, str] = {}
    """Responses that are already reduced, in place of recordings: for each signal a .npy, .mat or
    .tsv file of channels x positions, relative to `bids_dir`. May hold {subject}, and `*` for one
    file a run. The positions are the frames of the task's apertures."""
    models: Annotated[tuple[ModelName, ...], Field(min_length=1)] = (
        "gaussian",
        "signed",
        "css",
        "dog",
    )
    """The models to fit to every signal."""
    bounds: dict[str, tuple[float, float]] = {}
    """Lowest and highest value of a parameter, in each model that has it, as in `prf.bounds`."""
    fixed: dict[str, float] = {}
    """Parameters to hold, in each model that has them."""
    cross_validation: Literal["odd_even", "leave_one_out", "none"] = "odd_even"
    """How runs are held out for `r2_cv`. A single run that repeats its apertures is split."""
    classic: ClassicSettings = ClassicSettings()
    comparison: ComparisonSettings = ComparisonSettings()

    @model_validator(mode="after")
    def _check_tasks(self) -> Self:
        if self.classic.task and self.classic.task == self.task:
            raise ValueError("classic.task must be another task than the one for pRFs")
        if CLASSIC in self.responses:
            raise ValueError(f"a signal in responses cannot be called {CLASSIC}")
        return self
