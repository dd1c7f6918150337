"""Values of the sensors on a head seen from above, nose up."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.patches import Circle
from numpy.typing import NDArray

from prfmeg.report.style import GREY, INK

_HEAD_CENTRE_M = (0, 0, 0.04)
_MIN_PLACES_FOR_A_MAP = 20


class Layout:
    """Where each sensor is drawn. Sensors that share a place are shown by their largest value."""

    def __init__(self, places: Mapping[str, complex]) -> None:
        self.places = pd.Series(places)

    @classmethod
    def of(cls, *infos: Any) -> Self:
        """Project the sensors of `mne.Info`s. A name takes its place from the first that has it."""
        places: dict[str, complex] = {}
        for info in infos:
            to_head = info["dev_head_t"]["trans"] if info["dev_head_t"] else np.eye(4)
            device = np.array([channel["loc"][:3] for channel in info["chs"]]).round(3)
            x, y, z = (device @ to_head[:3, :3].T + to_head[:3, 3] - _HEAD_CENTRE_M).T
            flat = np.arctan2(np.hypot(x, y), z) * np.exp(1j * np.arctan2(y, x))
            places = dict(zip(info["ch_names"], flat, strict=True)) | places
        radius = max(np.pi / 2, *(abs(place) for place in places.values()))
        return cls({name: place / radius for name, place in places.items()})

    def draw_head(self, axes: Any) -> None:
        """Draw the outline and a dot for each sensor."""
        axes.add_patch(Circle((0, 0), 1.04, fill=False, color=INK, linewidth=1))
        axes.plot([-0.12, 0, 0.12], [1.04, 1.17, 1.04], color=INK, linewidth=1)
        axes.scatter(*_xy(self.places.to_numpy()), s=1.5, color=GREY, linewidths=0, zorder=3)
        axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.2), aspect="equal")
        axes.set_axis_off()

    def mark(self, axes: Any, channels: Iterable[str], **style: Any) -> None:
        """Draw a marker at each of these sensors."""
        places = self.places.reindex(list(channels)).dropna().to_numpy()
        axes.scatter(*_xy(places), **{"s": 9, "color": INK, "zorder": 4, **style})

    def draw_map(
        self, axes: Any, values: pd.Series, title: str, limits: tuple[float, float] = (0, 1)
    ) -> None:
        """Draw `values`, indexed by the sensors' names, with a colour bar. NaN is left out."""
        at_places = values.groupby(self.places.reindex(values.index)).max().dropna()
        (x, y), shown = _xy(at_places.index.to_numpy()), np.clip(at_places.to_numpy(), *limits)
        colours = {"cmap": "YlOrRd", "vmin": limits[0], "vmax": limits[1]}
        if len(shown) >= _MIN_PLACES_FOR_A_MAP and np.linalg.matrix_rank(np.cov(x, y)) == 2:
            image = axes.tripcolor(x, y, shown, shading="gouraud", rasterized=True, **colours)
        else:
            image = axes.scatter(x, y, c=shown, s=120, edgecolors=GREY, **colours)
        self.draw_head(axes)
        axes.set_title(title)
        axes.figure.colorbar(image, ax=axes, shrink=0.6)


def _xy(places: NDArray) -> tuple[NDArray, NDArray]:
    return places.astype(complex).real, places.astype(complex).imag
