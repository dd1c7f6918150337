"""From latent parameters to the BOLD series of a design, with derivatives."""

import numpy as np

from prfmeg.bayes.balloon import Balloon
from prfmeg.bayes.models import HAEMODYNAMIC, BayesModel
from prfmeg.prf.design import Design
from prfmeg.prf.models.base import Array
from prfmeg.prf.models.registry import get_model

# Of finite differences, in prior SDs.
_STEP = 1e-7


class Generative:
    """A pRF model that drives a Balloon model, for the runs of a design."""

    def __init__(self, design: Design, model: BayesModel, balloon: Balloon) -> None:
        self.design, self.model, self.balloon = design, model, balloon
        self._field = get_model(model.lobe_model)
        self._timelines = []
        for first, *_ in design.repeats:
            read_s = design.runs[first].read_s
            self._timelines.append(balloon.timeline(design.shown.schedules[first], read_s))

    def drive(self, latent: Array) -> Array:
        """Return the neural response to each distinct aperture, (unit, aperture)."""
        overlap = self.design.shown.overlap
        responses = [
            lobe["gain"][:, None] * self._field.response(overlap, lobe)
            for lobe in self.model.lobes(latent)
        ]
        return np.sum(responses, axis=0)

    def bold(self, latent: Array) -> list[Array]:
        """Return percent BOLD (unit, volume) for each run, with no drift removed."""
        series = self._bold(self.drive(latent), latent)
        return [series[run] for run in sorted(series)]

    def predict(self, latent: Array) -> Array:
        """Return what `Design.data` would be without noise, (unit, volume)."""
        return self.design.combine(self._bold(self.drive(latent), latent))

    def linearise(self, point: Array) -> Array:
        """Return (unit, 1 + parameter, volume): `predict`, then its slopes.

        `point` (unit, parameter) holds the free parameters, in prior SDs from their prior means.
        """
        steps = _STEP * np.eye(point.shape[1] + 1)[:, 1:]
        nearby = self.model.from_standard(point[:, None] + steps)
        drive = self._nearby_drive(nearby)
        series = self._bold(drive.reshape(-1, drive.shape[2]), nearby.reshape(-1, nearby.shape[2]))
        terms = self.design.combine(series).reshape(*nearby.shape[:2], len(self.design.weight))
        terms[:, 1:] -= terms[:, :1].copy()
        terms[:, 1:] /= _STEP
        return terms

    def _nearby_drive(self, nearby: Array) -> Array:
        """Return the drive at (unit, point, parameter), from the overlaps at each first point."""
        drives = []
        for lobe in self.model.lobes(nearby):
            first = {name: np.ascontiguousarray(lobe[name][:, 0]) for name in self._field.names}
            terms = self._field.derivatives(self.design.shown.overlap, first)
            moves = [lobe[name] - first[name][:, None] for name in self._field.names]
            weights = np.stack([np.ones_like(moves[0]), *moves], axis=-1) * lobe["gain"][..., None]
            drives.append(weights @ terms.transpose(1, 0, 2))
        return sum(drives[1:], drives[0])

    def _bold(self, drive: Array, latent: Array) -> dict[int, Array]:
        named = self.model.named(latent)
        haemodynamic = {name: named[name] for name in HAEMODYNAMIC}
        series: dict[int, Array] = {}
        for members, timeline in zip(self.design.repeats, self._timelines, strict=True):
            series |= dict.fromkeys(members, self.balloon.bold(timeline, drive, haemodynamic))
        return series
