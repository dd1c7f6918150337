"""Opens the results of one subject, or of the group."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prfmeg.derivatives import endings, formats
from prfmeg.errors import InputError, did_you_mean

if TYPE_CHECKING:
    import mne
    import pandas as pd
    from numpy.typing import ArrayLike

    from prfmeg.forward.model import SensorModel
    from prfmeg.stimulus.stimulus import Stimulus


@dataclass(frozen=True)
class Results:
    """Output files, looked up by the ending of their name and, where needed, their task."""

    folder: Path
    files: tuple[Path, ...]

    def matching(self, ending: str, task: str | None = None) -> list[Path]:
        """Return the files with this ending, in which `*` stands for any text."""
        return [
            path
            for path in self.files
            if path.match(f"*{ending}") and (task is None or f"_task-{task}_" in f"_{path.name}")
        ]

    def has(self, ending: str, task: str | None = None) -> bool:
        """Tell whether there is such a file."""
        return bool(self.matching(ending, task))

    def path(self, ending: str, task: str | None = None) -> Path:
        """Return the one file with this ending."""
        found = self.matching(ending, task)
        if not found:
            of_task = f" of task {task}" if task else ""
            raise InputError(self.folder, f"holds no result{of_task} that ends in {ending}.")
        if len(found) > 1:
            names = ", ".join(path.name for path in found)
            raise InputError(self.folder, f"holds {names}: give the task or a longer ending.")
        return found[0]

    def table(self, ending: str, task: str | None = None) -> "pd.DataFrame":
        """Read a TSV file."""
        return formats.read_table(self.path(ending, task))

    def arrays(self, ending: str, task: str | None = None) -> dict[str, Any]:
        """Read the datasets and attributes of an HDF5 file."""
        return formats.read_arrays(self.path(ending, task))

    def sidecar(self, ending: str, task: str | None = None) -> dict[str, Any]:
        """Read a file's sidecar, or a JSON file."""
        return formats.read_sidecar(self.path(ending, task))

    def prfs(self, model: str = "gaussian") -> "pd.DataFrame":
        """Read the unsmoothed pRFs, a row a vertex."""
        path = self.path(endings.PRF_TABLE.format(model=model))
        table, about = formats.read_table(path), formats.read_sidecar(path)
        # What `sensor_model` needs to treat the table as the workflow does.
        table.attrs = {"model": model, "space": about.get("Space")}
        stem = str(path).removesuffix(endings.PRF_TABLE.format(model=model))
        if "StimulusRadius" in about and (bold := Path(stem + endings.PREPARED_BOLD)).exists():
            table.attrs |= {"bold": str(bold.absolute()), "hrf": about["Settings"]["prf.hrf"]}
        return table

    def sensor_model(
        self, task: str | None = None, *, stimulus: "Stimulus | None" = None
    ) -> "SensorModel":
        """Return the model that the workflow fitted to a task, perhaps with another stimulus."""
        from prfmeg.derivatives.stored_model import stored_model

        return stored_model(self.path(endings.GAIN, task), stimulus)

    def surface_image(self, column: str, model: str = "gaussian", *, mesh: Any) -> Any:
        """Return a column of `prfs` as a nilearn `SurfaceImage`, on a mesh of the BOLD's space."""
        from prfmeg.cortex.surface_images import to_surface_image

        return to_surface_image(self.prfs(model), column, mesh)

    def info(self, task: str | None = None) -> "mne.Info":
        """Read the sensors of a task, in the order of its gain and prediction."""
        from prfmeg.derivatives.forward import read_info

        return read_info(self.path(endings.SENSORS_INFO, task))

    def evoked(self, values: "ArrayLike", task: str | None = None) -> "mne.Evoked":
        """Wrap (sensor,) or (sensor, column) values, such as a prediction, for MNE's plots."""
        import mne
        import numpy as np

        columns = np.asarray(values, dtype=float)
        info = self.info(task)
        return mne.EvokedArray(columns.reshape(len(columns), -1), info, verbose="error")


def results_among(folder: Path, files: Iterable[Path]) -> Results:
    """Collect files as results, without their sidecars."""
    paths = sorted(set(files))
    sidecars = {formats.sidecar_path(path) for path in paths if path.suffix != ".json"}
    return Results(folder, tuple(path for path in paths if path not in sidecars))


def read_results(output_dir: str | PathLike[str], subject: str) -> Results:
    """Open the results of a subject ("07" or "sub-07") or of "group"."""
    root = Path(output_dir).expanduser()
    folder = root / (subject if subject == "group" else f"sub-{subject.removeprefix('sub-')}")
    if not folder.is_dir():
        hint = did_you_mean(folder.name, (path.stem for path in root.glob("sub-*")))
        raise InputError(folder, f"there are no such results.{hint}")
    return results_among(folder, (path for path in folder.rglob("*") if path.is_file()))
