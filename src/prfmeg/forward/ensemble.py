"""Predictions that are as plausible as the model's own (Kaipio and Somersalo 2007)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.forward.error_draws import ErrorDraws
from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.forward.lead_field import LeadField
from prfmeg.forward.patches import Patches
from prfmeg.forward.prediction import Gain, Sources, predict_sensors
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.stimulus import Stimulus

Alteration = Callable[[Fields], Fields]
"""Changes pRFs, such as `lambda fields: fields.scaled(2)`."""


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """Plausible predictions of one sensor model. `SensorModel.ensemble` draws them.

    `members` is (member, sensor, aperture, area), and `mean` is (sensor, aperture, area). Both are
    computed when they are first asked for, and `mean` alone is cheap.

    Attributes
    ----------
    sizes
        The sizes of the errors, after they grew for templates.
    exact
        The prediction from every source, or None if a sample of the pRFs stands for them.
    sample
        The pRFs that stand for the patches.
    """

    sizes: ModelErrorSettings
    gain: Gain
    sources: Sources
    stimulus: Stimulus
    exact: NDArray[np.float64] | None
    sample: Fields
    patches: Patches
    lead_field: LeadField
    draws: ErrorDraws
    seed: int

    @classmethod
    def of(
        cls, gain: Gain, sources: Sources, stimulus: Stimulus, sizes: ModelErrorSettings, seed: int
    ) -> Self:
        """Draw the errors."""
        field_rng, draw_rng = np.random.default_rng(seed).spawn(2)
        exact = predict_sensors(gain, sources, stimulus)
        patches = Patches.of(gain, sources, _strength(sources.fields, stimulus))
        sample = sources.fields.take(patches.sampled)
        lead_field = LeadField.of(gain, patches, field_rng)
        draws = ErrorDraws.of(patches, sources, sizes, draw_rng)
        return cls(sizes, gain, sources, stimulus, exact, sample, patches, lead_field, draws, seed)

    def __len__(self) -> int:
        return self.sizes.n_members

    def __repr__(self) -> str:
        return f"Ensemble({len(self)} members, {len(self.patches)} patches)"

    def altered(
        self, change: Alteration | None = None, stimulus: Stimulus | None = None, exact: bool = True
    ) -> Self:
        """Return the same draws on changed pRFs or another stimulus.

        If not `exact`, a few thousand pRFs stand for all, which is faster and a few percent off.
        Compare such ensembles with `altered(exact=False)`, and not with the exact one.
        """
        change, stimulus = change or (lambda fields: fields), stimulus or self.stimulus
        if not exact:
            return replace(self, stimulus=stimulus, exact=None, sample=change(self.sample))
        if self.exact is None:
            raise PrfmegError("An ensemble that is not exact cannot be made exact again.")
        sources = self.sources.with_fields(change(self.sources.fields))
        return replace(
            self,
            sources=sources,
            stimulus=stimulus,
            exact=predict_sensors(self.gain, sources, stimulus),
            sample=sources.fields.take(self.patches.sampled),
        )

    @cached_property
    def mean(self) -> NDArray[np.float64]:
        """The members' mean: the prediction with blurred borders."""
        areas = np.arange(len(self.sources.areas))[:, None]
        shares = np.array([np.mean(self.draws.area == area, axis=0) for area in areas])
        if self.exact is None:
            return self._predicted(self.patches.gain, shares).astype(float)
        return self.exact + self._predicted(
            self.patches.gain, shares - (self.patches.area == areas)
        )

    @cached_property
    def members(self) -> NDArray[np.float32]:
        """The plausible predictions (member, sensor, aperture, area)."""
        members = np.fromiter(self._each_member(), (np.float32, self.mean.shape), len(self))
        members += (self.mean - members.mean(axis=0, dtype=float)).astype(np.float32)
        return members

    def departures(
        self, sensors: NDArray, apertures: NDArray, count: int
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Draw `count` further members, in a few combinations of the sensors and the apertures.

        `sensors` is (combination, sensor) and `apertures` is (combination, aperture). Returns the
        members less their mean (member, area, of apertures, of sensors), and their fields from
        outside the areas (member, of apertures, of sensors), whose sizes mean nothing.
        """
        sizes = self.sizes.model_copy(update={"n_members": count})
        seen = replace(
            self,
            sizes=sizes,
            exact=None,
            patches=replace(self.patches, gain=(self.patches.gain @ sensors.T).astype(np.float32)),
            lead_field=self.lead_field.seen_by(sensors),
            draws=ErrorDraws.of(
                self.patches, self.sources, sizes, np.random.default_rng([self.seed, count])
            ),
        )
        combine = apertures.astype(np.float32)
        members = np.array([combine @ member.T for member in seen._each_member()])
        distortion = np.random.default_rng([self.seed, count, 1]).standard_normal(
            (count, 1, len(sensors), len(sensors)), np.float32
        )
        members += members @ (distortion * float(sizes.field_pattern / np.sqrt(len(sensors))))
        members -= members.mean(axis=0, dtype=float).astype(np.float32)
        return members, combine @ seen.outside.mT

    def _each_member(self) -> Iterator[NDArray[np.float32]]:
        """Yield the patches' predictions (sensor, aperture, area) under each draw of the errors."""
        draws, patches, response = self.draws, self.patches, self._response
        n_areas = len(self.sources.areas)
        own = patches.area == np.arange(n_areas)[:, None]
        moved = np.array([self._predicted(slope, own) for slope in self.lead_field.motion])
        slopes, log_share = self._prf_slopes(), self._log_share()
        # An area's overall strength is free in every fit, so an exponent must not change it.
        energy = np.square(response / max(np.abs(response).max(), 1e-30)) + 1e-30
        level = (own @ np.sum(energy * log_share, axis=1)) / (own @ energy.sum(axis=1))
        log_share -= level[patches.area, None]
        # In double precision, because the squares of fields in tesla can underflow.
        outside = self.sizes.outside * np.linalg.norm(self.mean, axis=(0, 1)).astype(np.float32)
        for k in range(len(self)):
            member = np.tensordot(draws.motion[k], moved, axes=1)
            gain = patches.gain + np.einsum("ip,ips->ps", draws.tilt[k], self.lead_field.along_axes)
            wrong = response * np.exp((draws.exponent[k, :, None] - 1) * log_share)
            wrong += np.einsum("ip,ipa->pa", draws.prf_steps[:, k], slopes)
            wrong *= draws.strength[k, :, None]
            for area in range(n_areas):
                rows = np.flatnonzero(draws.area[k] == area)
                member[..., area] += gain[rows].T @ wrong[rows]
            # Each area has other cortex that responds along with it.
            others = self.outside[(k + np.arange(n_areas) * (len(self) // n_areas)) % len(self)]
            yield member + np.moveaxis(others, 0, -1) * outside

    @cached_property
    def outside(self) -> NDArray[np.float32]:
        """Fields of cortex outside the areas (member, sensor, aperture), each of length 1."""
        return self.draws.outside.fields(self.lead_field, self._response)

    @cached_property
    def _response(self) -> NDArray[np.float32]:
        return self._pooled(self.sample)

    def _pooled(self, sample: Fields) -> NDArray[np.float32]:
        response = self.patches.pooling @ sample.respond(self.stimulus)
        # Subnormal numbers would make every product many times slower.
        return np.where(np.abs(response) > 1e-9 * np.abs(response).max(), response, 0).astype("f4")

    def _predicted(self, gain: NDArray, shares: NDArray) -> NDArray[np.float32]:
        """Sum `gain` (patch, sensor) x response over each area's `shares` (area, patch)."""
        parts = []
        for share in shares.astype(np.float32):
            rows = np.flatnonzero(share)
            parts.append(gain[rows].T @ (self._response[rows] * share[rows, None]))
        return np.stack(parts, axis=-1)

    def _prf_slopes(self) -> NDArray[np.float32]:
        """Return (3, patch, aperture): secants over the usual error of x, y and log size."""
        sample = self.sample
        steps = np.sqrt(np.mean(self.draws.prf_steps**2, axis=(1, 2))).clip(1e-2).tolist()
        changes: list[Callable[[float], Fields]] = [
            lambda step: sample.with_values({"x": sample.table["x"] + step}),
            lambda step: sample.with_values({"y": sample.table["y"] + step}),
            lambda step: self._resized(np.exp(step)),
        ]
        return np.array(
            [
                (self._pooled(change(step)) - self._pooled(change(-step))) / (2 * step)
                for change, step in zip(changes, steps, strict=True)
            ]
        )

    def _resized(self, factor: float) -> Fields:
        """Scale the pRFs, and keep their response to the whole screen."""
        scaled = self.sample.scaled(factor)
        before, after = (_strength(fields, self.stimulus) for fields in (self.sample, scaled))
        kept = np.divide(before, after, out=np.ones(len(after)), where=after > 0)
        return scaled.with_values({"gain": scaled.table["gain"] * kept})

    def _log_share(self) -> NDArray[np.float32]:
        """Return the logarithm of each response as a share of its patch's largest possible."""
        size = np.abs(self._response)
        full = np.maximum(self.patches.pooling @ _strength(self.sample, self.stimulus), size.max(1))
        return np.log((size / np.where(full > 0, full, 1)[:, None]).clip(1e-6)).astype(np.float32)


def _strength(fields: Fields, stimulus: Stimulus) -> NDArray[np.float64]:
    """Return the summed sizes of each pRF's responses to the four quarters of the screen."""
    quarter = 2 * (stimulus.y_deg > 0)[:, None] + (stimulus.x_deg > 0)
    screen = Stimulus(quarter == np.arange(4)[:, None, None], stimulus.radius_deg)
    return np.abs(fields.respond(screen)).sum(axis=1)
