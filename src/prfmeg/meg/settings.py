"""Settings for cleaning MEG epochs."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from prfmeg.settings import Fraction, Label, Settings, TaskSettings, joint_label


class FaultSettings(Settings):
    """Which data count as bad."""

    min_variance_ratio: Annotated[float, Field(ge=0, lt=1)] = 0.05
    """A sensor's epoch is bad below this multiple of the median variance of its sensor type."""
    max_variance_ratio: Annotated[float, Field(gt=1)] | None = 20
    """It is also bad above this multiple. `null` sets no upper limit."""
    max_bad_sensors: Fraction = 0.2
    """An epoch is dropped when more than this share of its sensors is bad."""
    max_bad_epochs: Fraction = 0.2
    """A sensor is dropped when it is bad in more than this share of the remaining epochs."""


class MegTaskSettings(TaskSettings):
    """Settings of the analysis of one MEG task, or of several that are compared."""

    task: Label | None = None
    """BIDS task label. The analysis runs only when this is set. With `conditions: task`, a list of
    tasks that show the same stimuli."""
    conditions: Annotated[str, Field(min_length=1)] | None = None
    """A column of events.tsv, such as `attention`, or one of the entities `ses`, `acq`, `task` and
    `run`. Each of its levels gets results of its own, and the levels are compared."""

    @model_validator(mode="before")
    @classmethod
    def _joined(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(tasks := values.get("task"), list | tuple):
            if len(tasks) > 1 and values.get("conditions") != "task":
                raise ValueError("task lists several tasks, which needs `conditions: task`")
            return values | {"task": joint_label(list(map(str, dict.fromkeys(tasks))))}
        return values

    @property
    def tasks(self) -> tuple[str, ...]:
        """Every task that `task` names."""
        return (
            tuple(self.task.split("+"))
            if self.task and self.conditions == "task"
            else super().tasks
        )

    @property
    def label(self) -> str | None:
        """The task label in the names of the outputs."""
        return self.task
