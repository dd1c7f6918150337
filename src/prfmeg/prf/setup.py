"""The one set-up of a pRF fit, which `fit_prf` and the workflow share."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from prfmeg.prf.design import Design, first_design
from prfmeg.prf.design_limits import open_position, warn_of_design
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.folds import Fold, make_folds
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.hrf_check import check_hrf
from prfmeg.prf.hrf_estimation import HrfShape
from prfmeg.prf.mapping import Mapper, estimate_shapes
from prfmeg.prf.models.base import Model
from prfmeg.prf.run import Run
from prfmeg.prf.settings import ESTIMATED_HRFS
from prfmeg.prf.space import Bounds

logger = logging.getLogger(__name__)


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

    def warn_of_limits(self, table: pd.DataFrame | None = None) -> None:
        """Say what the design leaves open, and whether a fixed HRF distorts the sizes.

        The `table` of a finished fit saves fitting some units for that.
        """
        design = self.fitter.design
        warn_of_design(design.runs, needs_blanks=design.hrf is not None)
        if not self.shapes:
            check_hrf(self.fitter, table)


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
    if _splits_what_belongs_together(fitter.design, folds):
        logger.info("No run is held out: without it, the others could not locate a pRF.")
        folds = []
    if shapes is None:
        shapes = estimate_shapes(fitter, folds) if name in ESTIMATED_HRFS else []
    return FitSetup(fitter, folds, shapes, hrf_for_each=name == "estimate_each")


def _splits_what_belongs_together(design: Design, folds: Sequence[Fold]) -> bool:
    """Tell whether a fold would be fitted to wedges alone, say, when there are rings too."""
    partial = (f for f in folds if any(set(f.training).isdisjoint(r) for r in design.repeats))
    is_open = any(open_position([design.runs[i] for i in fold.training]) for fold in partial)
    return is_open and not open_position(design.runs)
