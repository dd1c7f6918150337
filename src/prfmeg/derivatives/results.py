"""Opens the results of one subject, or of the group."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prfmeg.derivatives import endings, formats
from prfmeg.derivatives.ledger import Ledger
from prfmeg.derivatives.places import Places
from prfmeg.derivatives.records import entity
from prfmeg.errors import InputError, did_you_mean
from prfmeg.plottable import Plottable

if TYPE_CHECKING:
    import mne
    import pandas as pd
    from numpy.typing import ArrayLike

    from prfmeg.forward.model import SensorModel
    from prfmeg.stimulus.stimulus import Stimulus


@dataclass(frozen=True)
class Results(Plottable):
    """Output files, looked up by the ending of their name and, where needed, task and session.

    Attributes
    ----------
    superseded
        The files of the folder that are out of date, each with the reason.
    """

    plotted_as = "results"

    folder: Path
    files: tuple[Path, ...]
    superseded: Mapping[Path, str] = field(default_factory=dict, compare=False)

    def matching(
        self, ending: str, task: str | None = None, session: str | None = None
    ) -> list[Path]:
        """Return the files with this ending, in which `*` stands for any text."""
        return _matching(self.files, ending, task, session)

    def has(self, ending: str, task: str | None = None, session: str | None = None) -> bool:
        """Tell whether there is such a file."""
        return bool(self.matching(ending, task, session))

    def path(self, ending: str, task: str | None = None, session: str | None = None) -> Path:
        """Return the one file with this ending."""
        found = self.matching(ending, task, session)
        if not found:
            for path in _matching(self.superseded, ending, task, session):
                self._check_offered(path)
            of = f" of task {task}" * bool(task) + f" in session {session}" * bool(session)
            raise InputError(self.folder, f"holds no result{of} that ends in {ending}.")
        if len(found) > 1:
            names = ", ".join(path.name for path in found)
            advice = "give the task or a longer ending, or the session"
            raise InputError(self.folder, f"holds {names}: {advice}.")
        return found[0]

    def _check_offered(self, path: Path) -> None:
        if path in self.superseded and path not in self.files:
            raise InputError(
                path,
                f"is out of date, as {self.superseded[path]}. Run prfmeg again, or open it with "
                "read_results(..., superseded=True).",
            )

    def table(
        self, ending: str, task: str | None = None, session: str | None = None
    ) -> "pd.DataFrame":
        """Read a TSV file."""
        return formats.read_table(self.path(ending, task, session))

    def arrays(
        self, ending: str, task: str | None = None, session: str | None = None
    ) -> dict[str, Any]:
        """Read the datasets and attributes of an HDF5 file."""
        return formats.read_arrays(self.path(ending, task, session))

    def sidecar(
        self, ending: str, task: str | None = None, session: str | None = None
    ) -> dict[str, Any]:
        """Read a file's sidecar, or a JSON file."""
        return formats.read_sidecar(self.path(ending, task, session))

    def prfs(
        self, model: str = "gaussian", task: str | None = None, session: str | None = None
    ) -> "pd.DataFrame":
        """Read the unsmoothed pRFs, a row a vertex."""
        path = self.path(endings.PRF_TABLE.format(model=model), task, session)
        table, about = formats.read_table(path), formats.read_sidecar(path)
        # What `sensor_model` needs to treat the table as the workflow does.
        table.attrs = {"model": model, "space": about.get("Space")}
        stem = str(path).removesuffix(endings.PRF_TABLE.format(model=model))
        bold = Path(stem + endings.PREPARED_BOLD)
        is_behind_it = (bold in self.superseded) == (path in self.superseded)
        if "StimulusRadius" in about and bold.exists() and is_behind_it:
            table.attrs |= {"bold": str(bold.absolute()), "hrf": about["Settings"]["prf.hrf"]}
        return table

    def sensor_model(
        self,
        task: str | None = None,
        session: str | None = None,
        *,
        stimulus: "Stimulus | None" = None,
    ) -> "SensorModel":
        """Return the model that the workflow fitted to a task, perhaps with another stimulus."""
        from prfmeg.derivatives.stored_model import stored_model

        gain = self.path(endings.GAIN, task, session)
        for ending in endings.SENSOR_MODEL:
            self._check_offered(Path(str(gain).removesuffix(endings.GAIN) + ending))
        return stored_model(gain, stimulus)

    def surface_image(
        self,
        column: str,
        model: str = "gaussian",
        task: str | None = None,
        session: str | None = None,
        *,
        mesh: Any,
    ) -> Any:
        """Return a column of `prfs` as a nilearn `SurfaceImage`, on a mesh of the BOLD's space."""
        from prfmeg.cortex.surface_images import to_surface_image

        return to_surface_image(self.prfs(model, task, session), column, mesh)

    def info(self, task: str | None = None, session: str | None = None) -> "mne.Info":
        """Read the sensors of a task, in the order of its gain and prediction."""
        from prfmeg.derivatives.forward import read_info

        return read_info(self.path(endings.SENSORS_INFO, task, session))

    def evoked(
        self, values: "ArrayLike", task: str | None = None, session: str | None = None
    ) -> "mne.Evoked":
        """Wrap (sensor,) or (sensor, column) values, such as a prediction, for MNE's plots."""
        import mne
        import numpy as np

        columns = np.asarray(values, dtype=float)
        info = self.info(task, session)
        return mne.EvokedArray(columns.reshape(len(columns), -1), info, verbose="error")


def _matching(
    files: Iterable[Path], ending: str, task: str | None, session: str | None
) -> list[Path]:
    return [
        path
        for path in files
        if _ends_in(path, ending)
        and (task is None or entity(path.name, "task") == task)
        and (session is None or entity(path.name, "ses") == (session.removeprefix("ses-") or None))
    ]


def _ends_in(path: Path, ending: str) -> bool:
    # Release 0.1 wrote some figures' names with capitals. Either spelling finds either file.
    is_figure = "_figure." in path.name
    return path.match(f"*{ending}") or (
        is_figure and Path(path.name.lower()).match(f"*{ending.lower()}")
    )


def results_among(folder: Path, files: Iterable[Path]) -> Results:
    """Collect files as results, without their sidecars."""
    paths = sorted(set(files))
    sidecars = {formats.sidecar_path(path) for path in paths if path.suffix != ".json"}
    return Results(folder, tuple(path for path in paths if path not in sidecars))


def read_results(
    output_dir: str | PathLike[str], subject: str, *, superseded: bool = False
) -> Results:
    """Open the results of a subject ("07" or "sub-07") or of "group".

    A result is offered only while all that it was made from is current. `superseded=True` adds the
    others. `session=""` then picks the results that pool sessions.
    """
    root = Path(output_dir).expanduser()
    folder = root / (subject if subject == "group" else f"sub-{subject.removeprefix('sub-')}")
    if not folder.is_dir():
        hint = did_you_mean(folder.name, (path.stem for path in root.glob("sub-*")))
        raise InputError(folder, f"there are no such results.{hint}")
    files = results_among(folder, (path for path in folder.rglob("*") if path.is_file())).files
    ledger = Ledger(Places.saved_in(Path(os.path.abspath(root))))  # noqa: PTH100
    reasons = {path: ledger.why_superseded(path.relative_to(root).as_posix()) for path in files}
    offered = tuple(path for path in files if superseded or not reasons[path])
    return Results(folder, offered, {path: reason for path, reason in reasons.items() if reason})
