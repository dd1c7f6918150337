"""Frames from image files."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from prfmeg.errors import InputError, concerning, reading
from prfmeg.stimulus.colour import Colours
from prfmeg.stimulus.limits import check_frames, check_stored_size
from prfmeg.study.find.names import natural
from prfmeg.study.stimuli.events import IMAGE_ENDINGS

_FORMATS = ("PNG", "BMP", "GIF", "JPEG", "TIFF", "PPM", "WEBP")
_GREY = (128, 128, 128, 255)


def images_in(folder: Path) -> list[Path]:
    """Return a folder's images in natural order, without hidden files."""
    with reading(folder, "folder of images"):
        found = [p for p in folder.iterdir() if p.suffix.lower() in IMAGE_ENDINGS]
    found = [path for path in found if not path.name.startswith(".")]
    if not found:
        raise InputError(folder, f"holds no images ({', '.join(IMAGE_ENDINGS)}).")
    return sorted(found, key=lambda path: natural(path.name))


def read_images(paths: Sequence[Path]) -> NDArray:
    """Return the brightness (frame, row, column) of images of one size, one frame a file."""
    frames = np.empty(0)
    for number, path in enumerate(paths):
        with _opened(path) as image:
            if getattr(image, "n_frames", 1) > 1:
                raise InputError(path, "holds several frames, where one image is needed.")
            frame = _brightness(image)
        if number == 0:
            with concerning(path.parent):
                frames = _empty_stack(len(paths), frame)
        if (frame.shape, frame.dtype) != (frames.shape[1:], frames.dtype):
            raise InputError(
                path,
                f"has {frame.shape} pixels of {frame.dtype}, but {paths[0]} has "
                f"{frames.shape[1:]} of {frames.dtype}. All images need one size and depth.",
            )
        frames[number] = frame
    return frames


def read_pages(path: Path) -> NDArray:
    """Return the brightness (frame, row, column) of one image, or of a TIFF's pages."""
    with _opened(path) as image:
        n_frames = getattr(image, "n_frames", 1)
        if n_frames > 1 and image.format != "TIFF":
            raise InputError(path, "is an animation, which may merge frames. Save them one a file.")
        frames = _empty_stack(n_frames, _brightness(image))
        for number in range(n_frames):
            image.seek(number)
            check_frames(n_frames, image.height, image.width)
            frames[number] = _brightness(image)
        return frames


def colours_of(paths: Sequence[Path]) -> Colours | None:
    """Return what reads each frame in colour, given a file for each or one with pages.

    It is None for plain grey images. The colour of a transparent pixel is that of the grey screen.
    """

    def is_grey(path: Path) -> bool:
        with _opened(path) as image:
            return image.mode.startswith(("1", "L", "I", "F")) and not image.has_transparency_data

    def read(frame: int) -> NDArray:
        with _opened(paths[frame if len(paths) > 1 else 0]) as stored:
            stored.seek(0 if len(paths) > 1 else frame)
            image = (ImageOps.exif_transpose(stored) or stored).convert("RGBA")
        return np.dstack([np.asarray(_on_grey(image))[..., :3], np.asarray(image)[..., 3]])

    return None if all(map(is_grey, paths)) else read


def _on_grey(image: Image.Image) -> Image.Image:
    return Image.alpha_composite(Image.new("RGBA", image.size, _GREY), image.convert("RGBA"))


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    with reading(path, "image"), warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Our limit is lower.
        with Image.open(path, formats=_FORMATS) as image:
            check_frames(1, image.height, image.width)
            yield image


def _empty_stack(n_frames: int, first: NDArray) -> NDArray:
    check_frames(n_frames, *first.shape)
    check_stored_size((n_frames, *first.shape), first.itemsize)
    return np.empty((n_frames, *first.shape), dtype=first.dtype)


def _brightness(image: Image.Image) -> NDArray:
    image = ImageOps.exif_transpose(image) or image
    if image.mode.startswith(("I", "F")):
        return np.asarray(image)
    if image.has_transparency_data:
        image = _on_grey(image)
    return np.asarray(image.convert("L"))
