"""Errors that a user can mend. Their message is the whole answer, so no traceback is shown."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike


class PrfmegError(ValueError):
    """An argument, a setting or a file is not what the analysis needs."""


class InputError(PrfmegError):
    """A file is missing or unusable."""

    def __init__(self, path: str | PathLike[str], cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


@contextmanager
def concerning(path: str | PathLike[str]) -> Iterator[None]:
    """Name `path` in errors from array code, which knows no files."""
    try:
        yield
    except InputError:
        raise
    except PrfmegError as error:
        raise InputError(path, str(error)) from error


@contextmanager
def reading(path: str | PathLike[str], kind: str) -> Iterator[None]:
    """Turn whatever another library's reader raises into an error that names the file."""
    try:
        with concerning(path):
            yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise InputError(error.filename or path, f"the {kind} is missing.") from error
    except Exception as error:
        detail = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(path, f"cannot be read as {kind} ({detail}).") from error


def did_you_mean(given: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the closest known name, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    closest = get_close_matches(given.lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[closest[0]]}'?" if closest else ""


def check_choice(argument: str, given: object, allowed: Iterable[str]) -> None:
    """Refuse a value that is not one of `allowed`."""
    names = list(allowed)
    if given not in names:
        hint = did_you_mean(str(given), names)
        raise PrfmegError(f"{argument} must be one of {', '.join(names)}; got {given!r}.{hint}")
