"""The projector's delay, which may differ by task, by subject, or both."""

from collections.abc import Collection
from typing import Annotated

from pydantic import Field, StringConstraints

# A second or more is no projector's delay: it is milliseconds typed as seconds.
Delay = Annotated[float, Field(gt=-1, lt=1)]
TaskOrSubject = Annotated[str, StringConstraints(pattern=r"^(sub-)?[A-Za-z0-9+]+$")]
Delays = Delay | dict[TaskOrSubject, Delay | dict[TaskOrSubject, Delay]]


def is_subject(key: str, tasks: Collection[str]) -> bool:
    """Tell whether a key names a subject: it starts with `sub-`, or is a number and no task."""
    return key.startswith("sub-") or (key.isdigit() and key not in tasks)


def of_subject(delays: Delays, subject: str, tasks: Collection[str]) -> Delays:
    """Return one subject's delays. Mappings by subject that lack the subject stay as they are."""
    if not isinstance(delays, dict):
        return delays
    for key, value in delays.items():
        if is_subject(key, tasks) and key.removeprefix("sub-") == subject:
            return dict(value) if isinstance(value, dict) else value
    if any(is_subject(key, tasks) for key in delays):
        return {f"sub-{key.removeprefix('sub-')}": value for key, value in delays.items()}
    return {task: _own(value, subject) for task, value in delays.items()}


def _own(delays: float | dict[str, float], subject: str) -> float | dict[str, float]:
    if not isinstance(delays, dict):
        return delays
    return {key.removeprefix("sub-"): value for key, value in delays.items()}.get(subject, delays)


def named_tasks(delays: Delays, tasks: Collection[str]) -> list[str]:
    """Return the keys that stand for tasks."""
    if not isinstance(delays, dict):
        return []
    inner = [value for key, value in delays.items() if is_subject(key, tasks)]
    own = [key for key in delays if not is_subject(key, tasks)]
    return own + [key for value in inner if isinstance(value, dict) for key in value]
