"""Values of the sensors on a head seen from above, nose up."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from matplotlib.patches import Circle
from numpy.typing import NDArray

from prfmeg.report.style import GREY, INK
from prfmeg.sensor_kinds import MODALITIES, sensor_names

_HEAD_CENTRE_M = (0, 0, 0.04)
_MIN_PLACES_FOR_A_MAP = 20


class Outline(NamedTuple):
    """Where a head is drawn, and how large."""

    x: float = 0.0
    size: float = 1.0
    label: str = ""


_SIDE_BY_SIDE = (Outline(-0.55, 0.5, "MEG"), Outline(0.55, 0.5, "EEG"))


class Layout:
    """Where each sensor is drawn. Sensors that share a place are shown by their largest value."""

    def __init__(self, places: Mapping[str, complex], heads: Sequence[Outline] = ()) -> None:
        self.places, self.heads = pd.Series(places), tuple(heads) or (Outline(),)

    @classmethod
    def of(cls, *infos: Any, apart: bool = True) -> Self:
        """Project the sensors of `mne.Info`s. A name takes its place from the first that has it.

        MEG and EEG get a head each, side by side, unless `apart` is false.
        """
        found: dict[str, dict[str, complex]] = {modality: {} for modality in MODALITIES}
        for info in infos:
            points = np.array([channel["loc"][:3] for channel in info["chs"]]).round(3)
            electrodes = set(sensor_names(info, ["eeg"]))
            if info["dev_head_t"]:
                coils, to_head = ~np.isin(info["ch_names"], list(electrodes)), info["dev_head_t"]
                points[coils] = points[coils] @ to_head["trans"][:3, :3].T + to_head["trans"][:3, 3]
            x, y, z = (points - _HEAD_CENTRE_M).T
            flat = np.arctan2(np.hypot(x, y), z) * np.exp(1j * np.arctan2(y, x))
            for name, place in zip(info["ch_names"], flat, strict=True):
                found["eeg" if name in electrodes else "meg"].setdefault(name, place)
        found = {modality: places for modality, places in found.items() if places}
        heads = _SIDE_BY_SIDE if apart and len(found) > 1 else (Outline(),) * len(found)
        drawn: dict[str, complex] = {}
        for head, places in zip(heads, found.values(), strict=True):
            radius = max(np.pi / 2, *map(abs, places.values()))
            drawn |= {name: head.x + head.size * at / radius for name, at in places.items()}
        return cls(drawn, list(dict.fromkeys(heads)))

    def draw_head(self, axes: Any) -> None:
        """Draw the outline and a dot for each sensor."""
        nose = np.array([[-0.12, 0, 0.12], [1.04, 1.17, 1.04]])
        for x, size, label in self.heads:
            axes.add_patch(Circle((x, 0), 1.04 * size, fill=False, color=INK, linewidth=1))
            axes.plot(x + size * nose[0], size * nose[1], color=INK, linewidth=1)
            axes.text(x, -1.12 * size, label, ha="center", va="top", color=INK)
        axes.scatter(*_xy(self.places.to_numpy()), s=1.5, color=GREY, linewidths=0, zorder=3)
        axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.2), aspect="equal")
        axes.set_axis_off()

    def mark(self, axes: Any, channels: Iterable[str], **style: Any) -> None:
        """Draw a marker at each of these sensors."""
        places = self.places.reindex(list(channels)).dropna().to_numpy()
        axes.scatter(*_xy(places), **{"s": 9, "color": INK, "zorder": 4, **style})

    def draw_map(
        self,
        axes: Any,
        values: pd.Series,
        title: str,
        limits: tuple[float, float] = (0, 1),
        label: str | None = None,
    ) -> None:
        """Draw `values`, indexed by the sensors' names, with a colour bar. NaN is left out.

        `label` names the colours; by default the title does.
        """
        at_places = values.groupby(self.places.reindex(values.index)).max().dropna()
        (x, y), shown = _xy(at_places.index.to_numpy()), np.clip(at_places.to_numpy(), *limits)
        colours = {
            "cmap": "RdBu_r" if limits[0] < 0 else "YlOrRd",
            "vmin": limits[0],
            "vmax": limits[1],
        }
        nearest = np.abs(x[:, None] - [head.x for head in self.heads]).argmin(axis=1)
        for index in range(len(self.heads)):
            on = nearest == index
            if (
                on.sum() >= _MIN_PLACES_FOR_A_MAP
                and np.linalg.matrix_rank(np.cov(x[on], y[on])) == 2
            ):
                image = axes.tripcolor(
                    x[on], y[on], shown[on], shading="gouraud", rasterized=True, **colours
                )
            else:
                size = 120 * self.heads[index].size ** 2
                image = axes.scatter(x[on], y[on], c=shown[on], s=size, edgecolors=GREY, **colours)
        self.draw_head(axes)
        axes.set_title(title)
        axes.figure.colorbar(image, ax=axes, shrink=0.6, label=label or title)


def _xy(places: NDArray) -> tuple[NDArray, NDArray]:
    return places.astype(complex).real, places.astype(complex).imag
