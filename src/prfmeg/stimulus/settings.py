"""Settings that say how stored images become apertures, or how to draw them."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from prfmeg.settings import Settings


class ImageSettings(Settings):
    """How stored images become apertures."""

    variable: str | None = None
    """The array to read from a .mat or .npz file that holds several: a name, `params.images` in
    a struct, or `stimulus{2}` in a cell array. In a config it may hold {run}."""
    time_axis: Literal["first", "last"] | None = None
    """Which axis of the stored array counts the frames. Default: from the format and the shape."""
    transpose: bool = False
    """The frames are stored as (x, y), not as (row, column). Applied before the flips."""
    flip_x: bool = False
    """Mirror left and right, for images that are not stored as the subject saw them."""
    flip_y: bool = False
    """Mirror top and bottom, for images whose row 0 is the bottom."""
    content: Literal["auto", "apertures", "pictures"] = "auto"
    """`apertures` keep their grades. In `pictures`, such as checkerboards on grey, whatever
    differs from the background is stimulated. `auto` takes a background of middle brightness
    to mean pictures."""
    background: float | None = None
    """The stored value of an unstimulated pixel. Default: grey corners, or the commonest value."""
    fixation_mark: Literal["auto", "keep"] = "auto"
    """`auto` removes a small mark at the centre that stays on the screen throughout."""
    max_rows: Annotated[int, Field(ge=16, le=2048)] = 256
    """Taller images are averaged down to at most this many rows."""


class Movement(Settings):
    """One passage of a bar, wedge or ring, or a pause."""

    shape: Literal["bar", "wedge", "ring", "blank"]
    """What is shown."""
    steps: Annotated[int, Field(ge=1, le=10_000)]
    """Frames in one cycle."""
    cycles: Annotated[int, Field(ge=1, le=1000)] = 1
    """How often the cycle is shown."""
    width_deg: PositiveFloat | None = None
    """Of a bar or ring in visual angle (default: a quarter of the radius), of a wedge in polar
    angle (default: 45)."""
    direction_deg: float = 0
    """Where a bar moves to, or where a wedge's centre starts: 0 is right and 90 is up."""
    reverse: bool = False
    """Turn a wedge clockwise, contract a ring, or move a bar the opposite way."""


def how_to_set(key: str, *values: object) -> str:
    """Return the sentence that tells which config line, or which keyword, settles a doubt."""
    lines = " or ".join(
        f"`{key}: {str(value).lower() if isinstance(value, bool) else value}`" for value in values
    )
    return f"Add {lines} to the task under `stimuli:` (in Python, {key}={values[0]!r})."
