"""Settings that hold one value for everyone, or one for each subject."""

from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Discriminator, Tag

from prfmeg.settings import Label

Value = TypeVar("Value")


def without_prefix(subject: Any) -> Any:
    """Return a subject's label, which may be written with `sub-`."""
    return subject[4:] if isinstance(subject, str) and subject[:4].lower() == "sub-" else subject


def keyed_by_label(given: Any) -> Any:
    """Take `sub-` off the keys of a mapping by subject. Anything else passes."""
    if not isinstance(given, dict):
        return given
    by_label = {without_prefix(subject): value for subject, value in given.items()}
    if len(by_label) < len(given):
        raise ValueError("a subject is given twice, with and without `sub-`.")
    return by_label


def _form(given: Any) -> str:
    return "by subject" if isinstance(given, dict) else "for all"


# With the form told first, a wrong value gets one message and not one for each form.
BySubject = Annotated[
    Annotated[Value, Tag("for all")]
    | Annotated[dict[Label, Value], BeforeValidator(keyed_by_label), Tag("by subject")],
    Discriminator(_form),
]
