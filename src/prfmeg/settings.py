"""The base of every group of settings.

Each package defines its settings once, in its own `settings.py`. The library takes them as
arguments and `prfmeg.config` nests them, so a default and its description stand in one place.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
)

from prfmeg.errors import PrfmegError, check_choice

Label = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9+]+$")]
Fraction = Annotated[float, Field(ge=0, le=1)]


def _distinct_tasks(tasks: str | tuple[str, ...]) -> str | tuple[str, ...]:
    if isinstance(tasks, str):
        return tasks
    if not tasks or len(set(tasks)) < len(tasks):
        raise ValueError(f"the list must name at least one task, and each once; got {list(tasks)}.")
    return tasks if len(tasks) > 1 else tasks[0]


Tasks = Annotated[Label | tuple[Label, ...], AfterValidator(_distinct_tasks)]


def joint_label(tasks: Sequence[str]) -> str:
    """Return the task label of what is made from these tasks, such as `wedge+ring`."""
    return "+".join(tasks)


class Settings(BaseModel):
    """Frozen, validated values. The string under a field documents it."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @classmethod
    def from_options(cls, options: Mapping[str, Any], function: str) -> Self:
        """Validate the keyword arguments of a public function."""
        for name in options:
            check_choice(f"An option of {function}", name, cls.model_fields)
        try:
            return cls(**options)
        except ValidationError as error:
            first = error.errors()[0]
            name = str(first["loc"][0]) if first["loc"] else function
            raise PrfmegError(f"{name}: {first['msg']}; got {first['input']!r}.") from None


class TaskSettings(Settings):
    """Settings of an analysis, which runs when they name a task."""

    task: Label | None = None
    """BIDS task label. The analysis runs only when this is set."""

    @property
    def tasks(self) -> tuple[str, ...]:
        """Every task that `task` names."""
        return (self.task,) if isinstance(self.task, str) else self.task or ()

    @property
    def label(self) -> str | None:
        """The task label in the names of the outputs."""
        return joint_label(self.tasks) or None


class BoldMethodSettings(TaskSettings):
    """Settings of a further method for the BOLD runs of `prf.task`."""

    task: Tasks | None = None  # type: ignore[assignment]
    """The same as `prf.task`, or one of its list: the runs of all are used. The analysis runs when
    this is set."""
    enabled: bool | None = None
    """Turns the analysis on without naming the task, or off although it is named."""

    @property
    def is_on(self) -> bool:
        """Whether the analysis runs."""
        return self.task is not None if self.enabled is None else self.enabled
