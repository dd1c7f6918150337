"""Single trials that hold only noise, prepared as the evoked fit prepares them."""

import logging
from dataclasses import dataclass
from typing import Self

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.cortex.cortex import Areas
from prfmeg.erf.sensor_space import SensorSpace, sensor_space
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.trials import within
from prfmeg.erf.weights import smoothed
from prfmeg.errors import PrfmegError
from prfmeg.forward.cortex_gain import Conductor
from prfmeg.forward.model import SensorModel
from prfmeg.forward.settings import GainSettings
from prfmeg.meg.whitening import NoiseCovariance, covariance_whitener
from prfmeg.planning.seating import Seating
from prfmeg.planning.settings import PlanSettings
from prfmeg.simulate import meg
from prfmeg.simulate.spec import MegNoiseSpec
from prfmeg.stimulus.schedule import BLANK, Schedule

logger = logging.getLogger(__name__)

FIT = ErfSettings()
"""The analysis that is planned for."""

_RATE_HZ, _N_TRIALS, _DIPOLES_A_SIDE = 125.0, 600, 300
_WINDOW_MS, _BASELINE_MS = FIT.window_ms, FIT.baseline_ms or (-100, 0)
_TIMES_S = np.arange(int(_BASELINE_MS[0] * _RATE_HZ / 1e3), _WINDOW_MS[1] * _RATE_HZ / 1e3 + 1)
_TIMES_S = _TIMES_S / _RATE_HZ
# The weakest patterns of a covariance are the sensors' own noise.
_WHITE_QUANTILE = 0.25
# Of the usual noise of a single trial, below and above which a covariance is likely a mistake.
_USUAL_FT = (10, 3000)


@dataclass(frozen=True, eq=False)
class TrialNoise:
    """Trials of noise, less their baseline.

    Attributes
    ----------
    whitener : (rank, sensor)
    whitened : (trial, rank, time)
        Smoothed, as the fit sees them.
    """

    whitener: NDArray[np.float64]
    whitened: NDArray[np.float32]
    times_s: NDArray[np.float64]

    @classmethod
    def of(
        cls,
        seating: Seating,
        model: SensorModel,
        noise_cov: mne.Covariance | None,
        settings: PlanSettings,
        rng: np.random.Generator,
    ) -> Self:
        """Draw the simulation's noise for this head, or noise with the given covariance."""
        if noise_cov is None:
            sensors = sensor_space(seating.info, model.gain.channels, model_info=model.info)
            series = _usual_noise(seating, settings, rng)
        else:
            sensors = _sensors_of(noise_cov, seating.info, model)
            series = _noise_like(noise_cov, sensors, settings.noise_lowpass_hz, rng)
        trials = settings.noise * series.reshape(len(series), _N_TRIALS, -1).swapaxes(0, 1)
        quiet, window = (within(_TIMES_S, span) for span in (_BASELINE_MS, _WINDOW_MS))
        trials -= trials[..., quiet].mean(axis=-1, keepdims=True)
        covariance = NoiseCovariance(len(series))
        covariance.add(trials[..., quiet])
        whitener = covariance.whitener(sensors.types, sensors.projector, sensors.max_rank)
        whitened = (whitener @ np.ascontiguousarray(trials[..., window])).astype(np.float32)
        times_s = _TIMES_S[window]
        return cls(whitener, smoothed(whitened, times_s, FIT.smoothing_ms), times_s)

    def draw(self, n_stimuli: int, rng: np.random.Generator) -> NDArray[np.float32]:
        """Return one trial of each stimulus (stimulus, rank, time)."""
        signs = rng.choice(np.array([-1, 1], np.float32), (n_stimuli, 1, 1))
        return signs * self.whitened[rng.choice(len(self.whitened), n_stimuli, replace=False)]


def _recorded(patterns: meg.Background, noise: MegNoiseSpec, rng: np.random.Generator) -> NDArray:
    n_samples = _N_TRIALS * len(_TIMES_S)
    rest = Schedule(np.zeros(1), n_samples / _RATE_HZ, np.array([BLANK]), ["blank"])
    return meg.record_noise(rest, _RATE_HZ, patterns, noise, rng)[:, :n_samples]


def _usual_noise(seating: Seating, settings: PlanSettings, rng: np.random.Generator) -> NDArray:
    """Return (sensor, sample) from dipoles all over the cortex, the room and the sensors."""
    labels = {
        hemi: np.where(rng.permutation(len(white)) < _DIPOLES_A_SIDE, "rest", "")
        for hemi, white in seating.cortex.surfaces().items()
    }
    everywhere = seating.cortex.with_areas(Areas(("rest",), labels))
    conductor = Conductor.of(everywhere, GainSettings(), seating.modalities)
    gain, info = conductor.gain_for(seating.to_mri, seating.info)
    assert gain.points is not None
    matrix = np.nan_to_num(gain.matrix).astype(float)
    patterns = meg.background(info, matrix, gain.points, settings.meg_noise)
    return _recorded(patterns, settings.meg_noise, rng) * meg.femtotesla(info)[:, None]


def _sensors_of(noise_cov: mne.Covariance, info: mne.Info, model: SensorModel) -> SensorSpace:
    channels = model.gain.channels
    lacking = [name for name in channels if name not in noise_cov.ch_names]
    if len(lacking) == len(channels):
        raise PrfmegError(
            f"The noise covariance has none of the sensors, such as {channels[0]!r}; its first is "
            f"{noise_cov.ch_names[0]!r}. Give the recording that it is of as the sensors."
        )
    if lacking:
        logger.warning(
            f"The noise covariance lacks {len(lacking)} of the sensors, such as {lacking[0]}. "
            "They are left out."
        )
    bads = {*lacking, *noise_cov["bads"]}
    return sensor_space(info, channels, noise_cov["projs"], bads, model.info)


def _noise_like(
    noise_cov: mne.Covariance, sensors: SensorSpace, lowpass_hz: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Return (sensor, sample) with this covariance.

    A covariance has no spectrum. Its floor is taken as white up to `lowpass_hz`, and all above the
    floor as slow as the simulation's brain noise.
    """
    rows, present = pd.Index(noise_cov.ch_names).get_indexer(sensors.names), sensors.types != ""
    stored = np.asarray(noise_cov.data, dtype=float)
    matrix = np.diag(stored[rows]) if stored.ndim == 1 else stored[np.ix_(rows, rows)]
    matrix = np.where(np.outer(present, present), matrix, 0)
    if not (np.isfinite(matrix).all() and (np.diag(matrix) >= 0).all() and matrix.any()):
        raise PrfmegError("The noise covariance must be finite, with positive variances.")
    _check_size(np.sqrt(np.diag(matrix)[present]), sensors.types[present].tolist())
    whitener = covariance_whitener(matrix, sensors.types, sensors.projector, sensors.max_rank)
    # Each column is one pattern of the noise, at its own amplitude.
    modes = sensors.projector @ matrix @ whitener.T
    typical = pd.Series(np.diag(matrix)).groupby(sensors.types).transform("median").to_numpy()
    power = np.sum(modes**2 / np.where(typical > 0, typical, np.inf)[:, None], axis=0)
    white = np.minimum(np.quantile(power, _WHITE_QUANTILE) / power, 1)[:, None]
    if stored.ndim == 1:
        logger.warning(
            "The noise covariance is diagonal, so all of it counts as the sensors' own noise. "
            "Real brain noise resembles the response, so a full covariance gives a truer plan."
        )
    n_modes = len(power)
    nothing = np.zeros((n_modes, 3), np.float32)
    each_alone = meg.Background(np.eye(n_modes, dtype=np.float32), nothing, nothing[:, 0])
    slow = _recorded(each_alone, MegNoiseSpec(sensor_ft=1e-9), rng)
    fast = rng.standard_normal(slow.shape, np.float32) * np.sqrt(_RATE_HZ / 2 / lowpass_hz)
    return modes @ (np.sqrt(1 - white) * slow + np.sqrt(white) * fast)


def _check_size(sd: NDArray, types: list[str]) -> None:
    unit = meg.femtotesla(mne.create_info(len(types), _RATE_HZ, types))
    typical_ft = float(np.median(sd / unit))
    if not _USUAL_FT[0] <= typical_ft <= _USUAL_FT[1]:
        logger.warning(
            f"The noise covariance gives a typical sensor an SD of {typical_ft:.2g} fT, or the "
            "like in its own unit, which is unusual. It must be of single trials, in SI units."
        )
