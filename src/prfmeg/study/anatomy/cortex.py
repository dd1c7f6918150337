"""A FreeSurfer subject, or fsaverage, as a `Cortex`."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.config.mri import AreaSettings
from prfmeg.cortex.cortex import N_VERTICES, NATIVE, Areas, Cortex
from prfmeg.cortex.surface import HEMIS, Surface
from prfmeg.eeg.positions import with_positions
from prfmeg.errors import InputError, PrfmegError
from prfmeg.study.anatomy.atlas import read_areas, read_benson
from prfmeg.study.anatomy.head import Head
from prfmeg.study.anatomy.surfaces import mesh_of, nearest_vertices, read_surfaces
from prfmeg.study.files.vertex_maps import read_vertex_map
from prfmeg.study.find.anatomy import anatomy_in, template_in
from prfmeg.study.find.patterns import find_all
from prfmeg.study.meg.coregistration import LEAST_SHAPE_POINTS, place_template, sized_to
from prfmeg.study.meg.digitisation import digitised_head
from prfmeg.study.plan import AnatomyPlan

FilePath = str | PathLike[str]


class FreeSurferCortex(Cortex):
    """Reads each part on first use. `areas` are the areas, or the settings that define them."""

    def __init__(
        self, anatomy: AnatomyPlan, areas: AreaSettings | Areas, fitted_to: mne.Info | None = None
    ) -> None:
        self.anatomy, self.head, self._areas = anatomy, Head(anatomy), areas
        self._fitted_to = fitted_to
        self._surfaces: dict[str, dict[str, Surface]] = {}

    def __repr__(self) -> str:
        name = self.anatomy.template or self.anatomy.subject_dir
        return f"Cortex({name}, areas {', '.join(self.areas.names)})"

    @property
    def is_template(self) -> bool:
        return self.anatomy.template is not None

    @cached_property
    def areas(self) -> Areas:
        if isinstance(self._areas, Areas):
            return self._areas
        return read_areas(self.anatomy, self._areas)

    @property
    def inner_skull(self) -> Surface:
        return self.head.inner_skull

    @property
    def layers(self) -> tuple[Surface, ...]:
        return self.head.layers

    @cached_property
    def head_to_mri(self) -> NDArray[np.float64] | None:
        return None if self._fitted_to is None else place_template(self.head, self._fitted_to)

    def surfaces(self, name: str = "white") -> dict[str, Surface]:
        if name not in self._surfaces:
            self._surfaces[name] = read_surfaces(self.anatomy, name)
        return self._surfaces[name]

    def benson(self) -> pd.DataFrame:
        return read_benson(self.anatomy)

    def nearest(self, hemi: str, space: str) -> NDArray[np.intp]:
        return nearest_vertices(self.anatomy, hemi, space, NATIVE)

    def vertex_map(self, hemi: str, path: Path) -> NDArray:
        values = read_vertex_map(path)
        return values[self.nearest(hemi, mesh_of(self.anatomy, hemi, len(values), path))]


def cortex_under(
    anatomy: AnatomyPlan | None, space: str, areas: AreaSettings | Areas
) -> tuple[Cortex, str]:
    """Return the cortex that pRFs in `space` belong to, and the name of its mesh.

    It is the subject's own if there is one, and else the template that the pRFs lie on.
    """
    if space not in (NATIVE, *N_VERTICES):
        raise PrfmegError(
            f"Areas cannot be drawn or measured in the space {space}. Ask fMRIPrep for "
            "`--output-spaces fsnative` (or fsaverage), or leave areas.from_prfs and "
            "areas.measure off."
        )
    anatomy = anatomy or AnatomyPlan(stem="")
    if anatomy.template:
        return FreeSurferCortex(anatomy, areas), anatomy.template
    if space == NATIVE or (anatomy.has("white") and anatomy.has("sphere.reg")):
        return FreeSurferCortex(anatomy, areas), NATIVE
    template = AnatomyPlan(stem="", template=space, labels=anatomy.labels)
    return FreeSurferCortex(template, areas), space


def read_cortex(
    folder: FilePath,
    labels: FilePath | Sequence[FilePath] | None = None,
    *,
    names: Mapping[int, str] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    fit_to: FilePath | mne.Info | None = None,
) -> Cortex:
    """Read a FreeSurfer subject with its visual areas.

    Parameters
    ----------
    folder
        The subject's folder, which holds `surf/`. Or "fsaverage", "fsaverage6" or "fsaverage5",
        which need no download.
    labels
        Your own areas: .label, .annot, .mgz or GIFTI files. A path may hold {hemi} and `*`, and
        may be relative to `folder`. Default: the Wang atlas in ten groups.
    names, groups
        As in the config's `areas`: the name of each number in a label file, and the labels that
        each area joins.
    fit_to
        With fsaverage: the folder of a subject who has no surfaces, but `talairach.xfm` and the
        volume that goes with it. The template is carried into that subject's MRI. Or, for a
        subject with no MRI, the `info` of a recording. The template is scaled to its head shape
        or electrodes, and `sensor_model` then needs no `trans`.
    """
    info = None if fit_to is None or isinstance(fit_to, str | PathLike) else _digitised(fit_to)
    if isinstance(folder, str) and folder in N_VERTICES:
        anatomy = _template(folder, fit_to if info is None else None)
        anatomy = anatomy if info is None else sized_to(anatomy, info)
    elif fit_to is not None:
        raise PrfmegError(f"fit_to needs one of {', '.join(N_VERTICES)} as folder; got {folder}.")
    else:
        anatomy = _subject(Path(folder).expanduser().absolute())
    patterns: list[FilePath] = (
        [labels] if isinstance(labels, str | PathLike) else list(labels or ())
    )
    options = {
        "labels": [fspath(text) for text in patterns],
        "names": names or {},
        "groups": groups or {},
    }
    settings = AreaSettings.from_options(options, "read_cortex")
    files = (path for text in settings.labels for path in _label_files(text, anatomy.subject_dir))
    anatomy = anatomy.model_copy(update={"labels": tuple(dict.fromkeys(files))})
    return FreeSurferCortex(anatomy, read_areas(anatomy, settings), info)


def _digitised(recording: object) -> mne.Info:
    info = getattr(recording, "info", recording)
    if not isinstance(info, mne.Info):
        raise PrfmegError(f"fit_to must be a folder or an mne.Info; got {type(info).__name__}.")
    has_shape = len(digitised_head(info, ())[1]) >= LEAST_SHAPE_POINTS
    return info.copy() if has_shape else with_positions(info)


def _subject(folder: Path) -> AnatomyPlan:
    anatomy = anatomy_in(folder.parent if folder.name == "surf" else folder)
    if not anatomy.has("white"):
        raise InputError(
            folder,
            "holds no surf/lh.white and surf/rh.white. Give a FreeSurfer subject's folder, or "
            '"fsaverage" (with fit_to= for a subject who has only a Talairach transform).',
        )
    return anatomy


def _template(space: str, fit_to: FilePath | None) -> AnatomyPlan:
    if fit_to is None:
        return AnatomyPlan(stem="", template=space)
    folder = Path(fit_to).expanduser().absolute()
    if (anatomy := template_in(folder, space)) is None:
        raise InputError(
            folder,
            "needs mri/transforms/talairach.xfm, and mri/T1.mgz, orig.mgz or brain.mgz. They may "
            "also lie in the folder itself.",
        )
    return anatomy


def _label_files(pattern: str, subject_dir: Path | None) -> list[Path]:
    failure = None
    for root in filter(None, (Path.cwd(), subject_dir)):
        try:
            sides = ({"sub": root.name, "hemi": hemi} for hemi in HEMIS)
            return [path for side in sides for path in find_all(pattern, root, side, "labels")]
        except InputError as error:
            failure = failure or error
    assert failure is not None
    raise failure
