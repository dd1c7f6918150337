"""The base of every group of settings.

Each package defines its settings once, in its own `settings.py`. The library takes them as
arguments and `prfmeg.config` nests them, so a default and its description stand in one place.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from prfmeg.errors import PrfmegError, check_choice

Label = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9+]+$")]
Fraction = Annotated[float, Field(ge=0, le=1)]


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


class BoldMethodSettings(TaskSettings):
    """Settings of a further method for the BOLD runs of `prf.task`."""

    task: Label | None = None
    """The same as `prf.task`. The analysis runs when this is set."""
    enabled: bool | None = None
    """Turns the analysis on without naming the task, or off although it is named."""

    @property
    def is_on(self) -> bool:
        """Whether the analysis runs."""
        return self.task is not None if self.enabled is None else self.enabled
