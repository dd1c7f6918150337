"""The one set-up of a pRF fit, which `fit_prf` and the workflow share."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from prfmeg.prf.design import first_design
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.folds import Fold, make_folds
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.hrf_estimation import HrfShape
from prfmeg.prf.mapping import Mapper, estimate_shapes
from prfmeg.prf.models.base import Model
from prfmeg.prf.run import Run
from prfmeg.prf.settings import ESTIMATED_HRFS
from prfmeg.prf.space import Bounds


@dataclass(frozen=True, eq=False)
class FitSetup:
    """A fitter with its held-out runs, and any HRFs that were estimated for it."""

    fitter: Fitter
    folds: Sequence[Fold]
    shapes: Sequence[HrfShape]
    hrf_for_each: bool

    def mapper(self) -> Mapper:
        """Return what fits any units of these runs."""
        return Mapper(self.fitter, self.folds, self.shapes, self.hrf_for_each)


def set_up(
    runs: Sequence[Run],
    model: Model,
    hrf: str | ArrayLike | Hrf | None,
    drift_degree: int | None,
    cross_validation: str,
    bounds: Bounds | None = None,
    shapes: Sequence[HrfShape] | None = None,
) -> FitSetup:
    """Prepare a fit. An HRF to be estimated comes from `runs`, unless `shapes` already hold it."""
    name = hrf if isinstance(hrf, str) else None
    fitter = Fitter(first_design(runs, hrf, drift_degree), model, bounds)
    folds = make_folds(fitter.design, cross_validation)
    if shapes is None:
        shapes = estimate_shapes(fitter, folds) if name in ESTIMATED_HRFS else []
    return FitSetup(fitter, folds, shapes, hrf_for_each=name == "estimate_each")
