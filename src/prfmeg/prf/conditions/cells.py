"""The runs of all levels as a few averages, in a basis of cosines.

In that basis, noise that is correlated in time is nearly independent from one term to the next.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct
from scipy.ndimage import uniform_filter1d

from prfmeg.prf.conditions.levels import NO_LEVEL, Levels
from prfmeg.prf.design import Array, Design

_ALIKE = 0.99
_SMOOTHED_TERMS = 15


def to_cosines(series: Array) -> Array:
    """Return the orthonormal cosine transform of (..., volume)."""
    return dct(series, norm="ortho")


class Cell:
    """Runs that show the same things under the same levels, averaged to the noise of one run.

    Parameters
    ----------
    design
        Its runs are the pieces of `Levels`.
    pieces
        For the index of each level that the runs show, their pieces in `design`.

    Attributes
    ----------
    matrices : (level, aperture, cosine)
        Carry each of its `levels`' responses to `apertures` into the data.
    kept : (cosine,)
        The share of each cosine's noise that drift, confounds and censoring leave.
    band : (cosine,)
        Weighs the cosines as responses do. White noise gives its variance under it.
    kind
        Equal in cells whose runs show the same apertures, in whatever order.
    """

    def __init__(self, design: Design, runs: list[int], pieces: Mapping[int, list[int]]) -> None:
        self.runs, self.levels = runs, np.array(list(pieces))
        self._design, self._pieces = design, next(iter(pieces.values()))
        shown = [frozenset(design.shown.schedules[own[0]].aperture) for own in pieces.values()]
        self.kind = tuple(zip(pieces, shown, strict=True))
        self.apertures = np.array(sorted(frozenset().union(*shown)))
        raw = [design.run_matrices[own[0]][self.apertures] for own in pieces.values()]
        self.raw_matrix = np.sum(raw, axis=0)
        self.n_volumes = self.raw_matrix.shape[1]

        cosines = to_cosines(np.eye(self.n_volumes)).T
        left, counts = zip(*(design.average({k: cosines}, [k]) for k in self._pieces), strict=True)
        self.kept = np.mean([np.vecdot(each, each) for each in left], axis=0)
        count = np.maximum(np.sum(counts, axis=0), 1)
        self._scale, self._shares = count**-0.5, np.array(counts) / count
        self.matrices = np.stack([self.data(self.clean([each] * len(runs))) for each in raw])
        power = uniform_filter1d((self.matrices**2).sum(axis=(0, 1)), _SMOOTHED_TERMS)
        self.band = power / max(power @ self.kept, 1e-300)

    def clean(self, series: Sequence[NDArray]) -> Array:
        """Return what each of its runs, (unit, volume), adds to the cell: (run, unit, volume)."""
        pairs = zip(self._pieces, series, strict=True)
        return np.stack([self._design.average({k: run}, [k])[0] for k, run in pairs]) * self._scale

    @staticmethod
    def data(cleaned: Array) -> Array:
        """Join the runs of `clean`: (unit, cosine)."""
        return to_cosines(cleaned.sum(axis=0))

    def deviations(self, cleaned: Array, fitted: Array) -> Array:
        """Return each run of `clean` less its share of `fitted`: (run, unit, cosine)."""
        return to_cosines(cleaned - self._shares[:, None] * dct(fitted, 3, norm="ortho"))

    def repeats(self, other: "Cell") -> bool:
        """Tell whether another cell's runs look the same, whatever their levels."""
        if self.n_volumes != other.n_volumes or not np.array_equal(self.apertures, other.apertures):
            return False
        mine, theirs = self.raw_matrix.ravel(), other.raw_matrix.ravel()
        return bool(mine @ theirs > _ALIKE * np.linalg.norm(mine) * np.linalg.norm(theirs))


def make_cells(design: Design, levels: Levels) -> list[Cell]:
    """Group the runs. Levels are numbered as in `levels.usable`, and `NO_LEVEL` comes last."""
    number = {name: k for k, name in enumerate([*levels.usable, NO_LEVEL])}
    timing = {piece: k for k, members in enumerate(design.repeats) for piece in members}
    by_run: dict[int, dict[int, int]] = {}
    for k, piece in enumerate(levels.pieces):
        by_run.setdefault(piece.run, {})[number[piece.level]] = k
    alike: dict[tuple, list[int]] = {}
    for run, own in by_run.items():
        if any(map(design.keeps_any, own.values())):
            alike.setdefault(tuple((level, timing[k]) for level, k in own.items()), []).append(run)
    return [
        Cell(design, runs, {level: [by_run[run][level] for run in runs] for level, _ in key})
        for key, runs in alike.items()
    ]
