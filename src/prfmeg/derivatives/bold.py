"""The prepared BOLD runs of one subject, in one HDF5 file that every pRF method reads."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from prfmeg.derivatives import endings, formats
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import InputError
from prfmeg.prf.line import LineStimulus, Scale
from prfmeg.prf.run import Run
from prfmeg.stimulus.schedule import Schedule
from prfmeg.stimulus.stimulus import Stimulus

if TYPE_CHECKING:
    from prfmeg.study.bold.task import BoldTask

_DATASETS = ("units", "areas", "run_names", "geometry", "runs", "stacks")
_SCHEDULE = ("onset_s", "duration_s", "aperture", "group")
_UNITS_AT_ONCE = 16_384
_UNITS_IN_CACHE = 512
# A run of fewer values is not worth rounding.
_LARGE_RUN = 2**24
# 16 bits round by at most 2^-11 of a value. In a unit whose size is within 20 times its steps from
# volume to volume, that is under 1% of a step. Below the least step they have fewer digits.
_MOST_STEPS, _LEAST_STEP = 20, 1e-5


def write_bold(out: Outputs, task: "BoldTask", half_precision: bool = False) -> None:
    """Read and write one run at a time. A task with no areas leaves them to `write_areas`.

    With `half_precision`, a large run takes 16 bits a value if its noise hides the rounding.
    """
    runs = task.plan.runs
    attributes: dict[str, Any] = {
        "space": task.source.space,
        "form": task.source.form,
        "field_strength_t": _shared([run.field_strength_t for run in runs]),
        "echo_time_s": _shared([run.echo_time_s for run in runs]),
    }
    stacks: list[NDArray] = []
    with h5py.File(out.file(endings.PREPARED_BOLD, _DATASETS, **attributes), "w") as file:
        file.attrs.update(format_version=formats.FORMAT_VERSION, **attributes)
        file.create_group("runs")
        for run in task.runs():
            if not any(run.stimulus.apertures is stack for stack in stacks):
                name = f"stacks/{len(stacks)}"
                file.create_dataset(name, data=run.stimulus.apertures, compression="gzip")
                stacks.append(run.stimulus.apertures)
            stack = [run.stimulus.apertures is stack for stack in stacks].index(True)
            arrays = _as_arrays(run, stack)
            if half_precision and run.data.size >= _LARGE_RUN:
                arrays["data"] = _halved(run.data, run.censored)
            formats.write_group(file["runs"], {str(len(file["runs"])): arrays})
            del run, arrays  # Or they would stay in memory while the next is read.
        units, areas = task.units()
        formats.write_group(
            file,
            {
                "units": units if task.has_areas else units.drop(columns="area"),
                **({"areas": np.array(areas, dtype=str)} if task.has_areas else {}),
                "run_names": [run.name for run in runs],
                "geometry": task.source.geometry,
            },
        )


def write_areas(out: Outputs, units: pd.DataFrame, names: Sequence[str]) -> None:
    """Write the area of each unit of the prepared BOLD, and the areas in hierarchical order."""
    out.table(endings.UNIT_AREAS, units[["hemi", "vertex", "area"]], Areas=list(names))


class PreparedBold:
    """What `write_bold` wrote. The time series stay on disk until `runs` asks for some.

    The areas come from the table of `write_areas` beside it, unless `with_areas` is off.

    Attributes
    ----------
    space
        Such as fsnative or fsaverage5. Volumes that were sampled to the cortex are on fsnative.
    form
        "surface", "volume" or "cifti".
    field_strength_t, echo_time_s
        None unless all runs' sidecars give the same.
    """

    def __init__(self, path: str | Path, *, with_areas: bool = True) -> None:
        self.path = Path(path)
        with formats.open_arrays(self.path) as file:
            formats.check_format_version(self.path, file.attrs["format_version"])
            self._holds_areas = "areas" in file
            self.space, self.form = str(file.attrs["space"]), str(file.attrs["form"])
            self.field_strength_t = _optional(file.attrs["field_strength_t"])
            self.echo_time_s = _optional(file.attrs["echo_time_s"])
        beside = Path(str(path).removesuffix(endings.PREPARED_BOLD) + endings.UNIT_AREAS)
        self._areas_path = beside if with_areas else None

    @cached_property
    def units(self) -> pd.DataFrame:
        """A row a unit: hemi, vertex, area and mean_bold. No two share hemi and vertex.

        A voxel has the hemi "", a running number as its vertex, and voxel_i, voxel_j, voxel_k.
        """
        units = self._read("units")
        if not self._holds_areas:
            area = formats.read_table(self._areas_path)["area"] if self._areas_path else None
            if area is not None and len(area) != len(units):
                raise InputError(self.path, "has other vertices than its areas. Run prfmeg again.")
            units.insert(2, "area", "" if area is None else area.fillna(""))
        return units

    @cached_property
    def areas(self) -> tuple[str, ...]:
        """The names of the areas, in hierarchical order."""
        if self._holds_areas:
            return tuple(self._read("areas").tolist())
        return tuple(formats.read_sidecar(self._areas_path)["Areas"]) if self._areas_path else ()

    @cached_property
    def run_names(self) -> tuple[str, ...]:
        """The BIDS entities of each run."""
        return tuple(self._read("run_names").tolist())

    @cached_property
    def geometry(self) -> dict[str, NDArray]:
        """`affine` and `shape` of a voxel grid, or `cifti_xml`; nothing for surfaces."""
        return self._read("geometry")

    def runs(self, units: slice | ArrayLike = slice(None)) -> list[Run]:
        """Return every run of some units, given by a slice, their rows or a mask."""
        with formats.open_arrays(self.path) as file:
            data = [_rows(file[f"runs/{n}/data"], units) for n in range(len(self.run_names))]
        return [Run(values, **rest) for values, rest in zip(data, self._all_but_data, strict=True)]

    @cached_property
    def _all_but_data(self) -> list[dict[str, Any]]:
        stacks = self._read("stacks")
        runs = []
        for number in range(len(self.run_names)):
            design = self._read(f"runs/{number}/design")
            runs.append(
                {
                    "stimulus": _stimulus(design, stacks[str(design["stack"])]),
                    "tr": float(design["tr_s"]),
                    "start_time_s": _optional(design.get("start_time_s")),
                    "confounds": design.get("confounds"),
                    "censored": design.get("censored"),
                    "volume_onsets_s": design.get("volume_onsets_s"),
                }
            )
        return runs

    def _read(self, name: str) -> Any:
        return formats.read_arrays(self.path, name)[name]


def _as_arrays(run: Run, stack: int) -> dict[str, Any]:
    stimulus = run.stimulus
    design: dict[str, Any] = {
        "stack": stack,
        "radius_deg": stimulus.radius_deg,
        "frame_duration_s": stimulus.frame_duration_s,
        "tr_s": run.tr,
        "start_time_s": run.start_time_s,
        "confounds": run.confounds,
        "censored": run.censored,
        "volume_onsets_s": run.volume_onsets_s,
    }
    if stimulus.schedule is not None and stimulus.frame_duration_s is None:
        design["schedule"] = {name: getattr(stimulus.schedule, name) for name in _SCHEDULE}
    if isinstance(stimulus, LineStimulus):
        design |= {"values": stimulus.values, "logarithmic": stimulus.scale == "log"}
    return {"data": run.data, "design": {k: v for k, v in design.items() if v is not None}}


def _halved(data: NDArray, censored: NDArray[np.bool_] | None) -> NDArray:
    """Return (unit, volume) in 16 bits, or as it is if that would do any unit harm."""
    halved = np.empty(data.shape, np.float16)
    with np.errstate(over="ignore", invalid="ignore"):
        for first in range(0, len(data), _UNITS_IN_CACHE):
            block = np.ascontiguousarray(data[first : first + _UNITS_IN_CACHE])
            kept = block if censored is None else block.compress(~censored, axis=1)
            size, step = (np.sqrt(np.vecdot(v, v) / v.shape[1]) for v in (kept, np.diff(kept)))
            is_smooth = (size > _MOST_STEPS * step) | (step < _LEAST_STEP)
            if is_smooth.any() or (np.abs(block) > np.finfo(np.float16).max).any():
                return data
            halved[first : first + _UNITS_IN_CACHE] = block
    return halved


def _stimulus(design: dict[str, Any], stack: NDArray) -> Stimulus:
    schedule = Schedule(**design["schedule"]) if "schedule" in design else None
    frame_duration_s = _optional(design.get("frame_duration_s"))
    if "values" in design:
        scale: Scale = "log" if design["logarithmic"] else "linear"
        return LineStimulus(stack[:, 0], design["values"], scale, schedule=schedule)
    return Stimulus(stack, float(design["radius_deg"]), frame_duration_s, schedule=schedule)


def _rows(data: h5py.Dataset, units: slice | ArrayLike) -> NDArray[np.float32]:
    if isinstance(units, slice) and units.step in (None, 1):
        return data[units].astype(np.float32, copy=False)
    picked = units if isinstance(units, slice) else np.asarray(units)
    rows = np.arange(len(data))[picked if np.size(picked) else []]  # type: ignore[arg-type]
    values = np.empty((len(rows), data.shape[1]), dtype=np.float32)
    # HDF5 reads scattered rows far more slowly than the block that holds them.
    for block in np.unique(rows // _UNITS_AT_ONCE):
        here = rows // _UNITS_AT_ONCE == block
        first, last = rows[here].min(), rows[here].max()
        values[here] = data[first : last + 1][rows[here] - first]
    return values


def _shared(values: Sequence[float | None]) -> float:
    return (values[0] or np.nan) if len(set(values)) == 1 else np.nan


def _optional(value: Any) -> float | None:
    return None if value is None or np.isnan(value) else float(value)
