"""The extended Balloon model: from a neural drive to percent BOLD (Stephan et al. 2007)."""

import logging
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from prfmeg.bayes.integration import (
    DELIVERY_SLOPE,
    STIFFNESS,
    Timeline,
    integrate,
    make_timeline,
)
from prfmeg.errors import PrfmegError
from prfmeg.prf.models.base import Array, Values
from prfmeg.stimulus.schedule import Schedule

logger = logging.getLogger(__name__)

DECAY_PER_S, FEEDBACK_PER_S2, TRANSIT_S, BLOOD_VOLUME_PERCENT = 0.64, 0.32, 2.0, 4.0
# The signal equation has a resting extraction of its own.
_SIGNAL_EXTRACTION = 0.4
_LINEARISED_STEP_S, _FULL_STEP_S = 0.4, 0.25
_IMPULSE, _IMPULSE_S = 1e-4, 1e-3


class Scanner(NamedTuple):
    """What depends on the field strength."""

    relaxation_per_s: float
    frequency_offset_per_s: float
    log_epsilon_prior: tuple[float, float]


_SCANNERS = {
    1.5: Scanner(25.0, 40.3, (0.25, 0.04)),
    3.0: Scanner(110.0, 84.795, (-0.78, 0.24)),
    7.0: Scanner(340.0, 197.855, (-3.99, 0.83)),
}


def scanner_at(field_strength_t: float) -> Scanner:
    """Return the constants of the nearest of 1.5, 3 and 7 T."""
    if not isinstance(field_strength_t, Real) or not 0.1 < field_strength_t < 25:
        raise PrfmegError(
            f"The field strength must be in tesla, such as 3; got {field_strength_t!r}."
        )
    nearest = min(_SCANNERS, key=lambda known: abs(np.log(known / field_strength_t)))
    if abs(field_strength_t / nearest - 1) > 0.1:
        logger.warning(
            "The Balloon model has no constants for %g T, and takes those of %g T.",
            field_strength_t,
            nearest,
        )
    return _SCANNERS[nearest]


@dataclass(frozen=True)
class Balloon:
    """The haemodynamics of one scan, with linearised or `full` state equations.

    Methods take `latent` values, each (series,): the logarithms `transit`, `decay`, `feedback` and
    `blood_volume` of factors on the constants above, and `epsilon`, the logarithm of the ratio of
    intravascular to extravascular signal.
    """

    scanner: Scanner
    echo_time_s: float
    full: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.echo_time_s, Real) or not 0 < self.echo_time_s < 0.5:
            raise PrfmegError(
                f"The echo time must be in seconds, such as 0.03; got {self.echo_time_s!r}."
            )

    def timeline(self, events: Schedule, read_s: Array) -> Timeline:
        """Prepare a run for `bold`. `events` hold no blanks."""
        return make_timeline(events, read_s, _FULL_STEP_S if self.full else _LINEARISED_STEP_S)

    def bold(self, timeline: Timeline, drive: Array, latent: Values) -> Array:
        """Return percent BOLD (series, volume), given the drive (series, aperture)."""
        rates = [
            DECAY_PER_S * np.exp(latent["decay"]),
            FEEDBACK_PER_S2 * np.exp(latent["feedback"]),
            np.exp(-latent["transit"]) / TRANSIT_S,
        ]
        v, q = integrate(timeline, drive, np.column_stack(rates), self.full)
        k1, k2, k3 = self._signal_weights(latent)[..., None]
        return k1 + k2 + k3 - q * (k1 + k2 / v) - k3 * v

    def sustained_gain(self, latent: Values) -> Array:
        """Return the percent BOLD that a weak, lasting drive reaches, per unit of drive."""
        k1, k2, k3 = self._signal_weights(latent)
        volume, deoxy = STIFFNESS, DELIVERY_SLOPE - 1 + STIFFNESS
        flow = np.exp(-latent["feedback"]) / FEEDBACK_PER_S2
        return -flow * (k1 * deoxy + k2 * (deoxy - volume) + k3 * volume)

    def impulse_response(self, latent: Values, lag_s: Array) -> Array:
        """Return the first Volterra kernel (series, lag), in percent per unit of drive x second."""
        timeline = self.timeline(Schedule(0.0, _IMPULSE_S, 0), lag_s)
        drive = np.full((len(latent["decay"]), 1), _IMPULSE / _IMPULSE_S)
        return self.bold(timeline, drive, latent) / _IMPULSE

    def _signal_weights(self, latent: Values) -> Array:
        """Return V0 k1, V0 k2 and V0 k3 of the signal equation, (3, series)."""
        epsilon, decayed = np.exp(latent["epsilon"]), _SIGNAL_EXTRACTION * self.echo_time_s
        k1 = np.full_like(epsilon, 4.3 * self.scanner.frequency_offset_per_s * decayed)
        k2 = epsilon * self.scanner.relaxation_per_s * decayed
        volume = BLOOD_VOLUME_PERCENT * np.exp(latent["blood_volume"])
        return volume * np.stack([k1, k2, 1 - epsilon])
