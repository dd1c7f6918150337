"""Stacks of apertures, as labs save them."""

import logging
import math
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import IO, Any

import nibabel as nib
import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from prfmeg.errors import InputError, PrfmegError, concerning, did_you_mean, reading
from prfmeg.stimulus.axes import time_first
from prfmeg.stimulus.images import to_apertures
from prfmeg.stimulus.limits import check_stored_size
from prfmeg.stimulus.settings import ImageSettings, how_to_set
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.files.images import colours_of, images_in, read_images, read_pages
from prfmeg.study.files.matlab import Variable, matlab_variables
from prfmeg.study.files.volumes import header_step_s
from prfmeg.study.stimuli.events import IMAGE_ENDINGS
from prfmeg.study.stimuli.sequence import StoredSequence, find_sequence

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Stack:
    """Apertures (frame, row, column) from 0 to 1, and any timing that the file holds."""

    apertures: NDArray[np.float32]
    frame_duration_s: float | None = None
    sequence: StoredSequence | None = None

    def play(self, radius_deg: float, frame_duration_s: float | None) -> Stimulus:
        """Return the frames in their stored order. A `frame_duration_s` overrules the file's."""
        if self.sequence:
            return self.sequence.play(self.apertures, radius_deg, frame_duration_s)
        frame_s = self.frame_duration_s if frame_duration_s is None else frame_duration_s
        return Stimulus(self.apertures, radius_deg, frame_s)


def read_stimulus(
    path: str | PathLike[str],
    radius_deg: float,
    frame_duration_s: float | None = None,
    **options: Any,
) -> Stimulus:
    """Read apertures from .npy, .npz, .mat (v5 or v7.3), NIfTI, TIFF or a folder of images.

    Parameters
    ----------
    radius_deg
        Distance from fixation to the image's top edge.
    frame_duration_s
        Default: the frame time in a NIfTI header, or a MAT file's `seqtiming`, or else one frame
        a volume. A MAT file's `seq` gives the order of its images.
    **options
        `variable`, `time_axis`, `transpose`, `flip_x`, `flip_y`, `content`, `background`,
        `fixation_mark` and `max_rows`, as in `prfmeg.stimulus.settings.ImageSettings`.
    """
    for name in options.keys() - ImageSettings.model_fields.keys():
        hint = did_you_mean(name, ImageSettings.model_fields)
        raise PrfmegError(f"read_stimulus has no option {name!r}.{hint}")
    try:
        settings = ImageSettings(**options)
    except ValidationError as error:
        fault = error.errors()[0]
        raise PrfmegError(f"{fault['loc'][0]}: {fault['msg']}; got {fault['input']!r}.") from None
    return read_stack(Path(path).expanduser(), settings).play(radius_deg, frame_duration_s)


def read_stack(path: Path, settings: ImageSettings, run: str | None = None) -> Stack:
    """Read a file or folder. `run` is the label that fills {run} in `settings.variable`."""
    name, frame_duration_s, sequence = path.name.lower(), None, None
    with reading(path, "stack of apertures"):
        path.stat()
        if path.is_dir():
            return read_image_stack(images_in(path), settings)
        if name.endswith(IMAGE_ENDINGS):
            return Stack(to_apertures(read_pages(path), settings, str(path), colours_of([path])))
        if name.endswith(".npy"):
            stored, usual = _read_npy(path), "first"
        elif name.endswith(".npz"):
            stored, usual = _read_npz(path, settings, run), "first"
        elif name.endswith(".mat"):
            with matlab_variables(path) as variables:
                chosen = _choose(variables, settings.variable, run)
                stored, usual = _load(chosen), "last"
                sequence = find_sequence(path, variables, chosen.name)
        elif name.endswith((".nii", ".nii.gz")):
            (stored, frame_duration_s), usual = _read_nifti(path), "last"
        else:
            raise InputError(
                path, "apertures must be .npy, .npz, .mat, .nii, .nii.gz or a folder of images."
            )
        frames = time_first(stored, usual, settings.time_axis, str(path))
        return Stack(to_apertures(frames, settings, str(path)), frame_duration_s, sequence)


def read_image_stack(paths: Sequence[Path], settings: ImageSettings) -> Stack:
    """Read one aperture from each image. They share one scale and one background."""
    with concerning(paths[0].parent):
        frames = read_images(paths)
        return Stack(to_apertures(frames, settings, str(paths[0].parent), colours_of(paths)))


def _read_npy(path: Path) -> NDArray:
    with path.open("rb") as stream:
        shape, dtype = _npy_header(stream)
    if dtype.hasobject:
        raise InputError(path, "holds pickled objects, which are never loaded. Save plain numbers.")
    check_stored_size(shape, dtype.itemsize)
    return np.load(path, mmap_mode="r", allow_pickle=False)


def _read_npz(path: Path, settings: ImageSettings, run: str | None) -> NDArray:
    with zipfile.ZipFile(path) as archive:

        def load(member: str) -> NDArray:
            with archive.open(member) as stream:
                return np.lib.format.read_array(stream, allow_pickle=False)

        variables = []
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as stream:
                shape, dtype = _npy_header(stream)
            if dtype.kind in "biuf":
                variables.append(Variable(member[:-4], shape, dtype, partial(load, member)))
        chosen = _choose(variables, settings.variable, run)
        for grid in filter(_is_grid, variables):
            if grid.shape[:2] == chosen.shape[1:]:
                _compare_with_grid(_load(grid), settings, path)
        return _load(chosen)


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    return shape, dtype


def _read_nifti(path: Path) -> tuple[NDArray, float | None]:
    image: Any = nib.load(path)
    scaled = (image.dataobj.slope, image.dataobj.inter) != (1, 0)
    check_stored_size(image.shape, 8 if scaled else image.get_data_dtype().itemsize)
    return np.asarray(image.dataobj), header_step_s(image.header)


def _choose(variables: list[Variable], wanted: str | None, run: str | None) -> Variable:
    stacks = {v.name: v for v in variables if len(v.shape) in (3, 4) and not _is_grid(v)}
    listing = ", ".join(f"{v.name} {v.shape}" for v in list(stacks.values() or variables)[:12])
    if not stacks:
        raise PrfmegError(f"holds no array of frames, rows and columns; found {listing or 'none'}.")
    if wanted is None:
        if len(stacks) == 1:
            return next(iter(stacks.values()))
        first = max(stacks, key=lambda name: math.prod(stacks[name].shape))
        each_run = re.sub(r"\{1\}", "{run}", first, count=1)
        hint = f" With a cell for each run, use `variable: {each_run}`." * (each_run != first)
        raise PrfmegError(f"holds several stacks: {listing}. {how_to_set('variable', first)}{hint}")
    fillings = [run, run.lstrip("0"), f"{{{run.lstrip('0')}}}"] if run else ["{run}"]
    for name in (wanted.replace("{run}", filling) for filling in fillings):
        if name in stacks:
            return stacks[name]
    of_run = f" for run {run}" if run and "{run}" in wanted else ""
    raise PrfmegError(
        f"holds no stack {wanted!r}{of_run}; it has {listing}.{did_you_mean(wanted, stacks)}"
    )


def _load(variable: Variable) -> NDArray:
    check_stored_size(variable.shape, variable.dtype.itemsize)
    return variable.load()


def _is_grid(variable: Variable) -> bool:
    return "grid" in variable.name.lower() and variable.shape[2:] == (2,)


def _compare_with_grid(grid: NDArray, settings: ImageSettings, path: Path) -> None:
    """Warn if coordinates (row, column, 2) stored beside the frames run against our convention.

    Such a grid names neither its axes nor which way is up, so it does not turn the frames.
    """
    across, down = (grid[0, -1] - grid[0, 0]).sum(), (grid[-1, 0] - grid[0, 0]).sum()
    flips = [name for name, against in (("flip_x", across < 0), ("flip_y", down > 0)) if against]
    if flips and not (settings.flip_x or settings.flip_y or settings.transpose):
        logger.warning(
            f"{path}: read as stored, with row 0 at the top and column 0 at the left, but the grid "
            "in the file runs the other way. If that grid is the visual field with y up, the maps "
            f"come out mirrored. {' '.join(how_to_set(flip, True) for flip in flips)}"
        )
