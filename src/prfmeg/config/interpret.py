"""Read each written value as the type of the setting that it is for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from prfmeg.config.document import MAX_DEPTH
from prfmeg.config.encoding import MAYBE_THOUSANDS, parse_number
from prfmeg.errors import PrfmegError, did_you_mean

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

Key = tuple[str, ...]


@dataclass
class Interpreter:
    """Interprets one source of settings. What it cannot interpret is left for pydantic to refuse.

    Attributes
    ----------
    root
        The whole config's model, in which a misplaced key is looked up.
    folder
        What relative paths start from.
    """

    root: type[BaseModel]
    folder: Path
    problems: list[str] = field(default_factory=list)

    def value(self, given: Any, annotation: Any, key: Key = ()) -> Any:
        """Return `given` with exact key names, typed values and absolute paths."""
        if len(key) > MAX_DEPTH:
            raise PrfmegError(f"{key[0]} is nested deeper than the limit of {MAX_DEPTH} levels.")
        kinds = alternatives(annotation)
        model = next(filter(_is_model, kinds), None)
        if isinstance(given, Mapping):
            if model is not None:
                return self._section(given, model, key)
            if (mapping := _generic(kinds, dict)) is not None:
                return self._mapping(given, mapping, key)
        elif isinstance(given, list | tuple):
            if (sequence := _generic(kinds, tuple, list)) is not None:
                return self._sequence(given, sequence, key)
        elif given is None:
            is_empty_section = NoneType not in kinds and (model or _generic(kinds, dict))
            return {} if is_empty_section else None
        elif isinstance(given, str | int | float | PathLike):
            return self._scalar(given, kinds, key)
        return given

    def _section(self, given: Mapping, model: type[BaseModel], key: Key) -> dict[str, Any]:
        section: dict[str, Any] = {}
        names = {name.lower(): name for name in model.model_fields}
        for written, item in given.items():
            name = names.get(str(written).strip().lower().replace("-", "_"))
            if name is None:
                self.problems.append(self._unknown(str(written), model, key))
            elif name in section:
                self.problems.append(f"{'.'.join((*key, name))} is given twice.")
            else:
                section[name] = self.value(item, model.model_fields[name].annotation, (*key, name))
        return section

    def _mapping(self, given: Mapping, annotation: Any, key: Key) -> dict[Any, Any]:
        key_type, item_type = get_args(annotation)
        mapping = {}
        for written, item in given.items():
            name = self.value(str(written), key_type, key)
            if not isinstance(name, str | int | float):
                name = str(written)
            if name in mapping:
                self.problems.append(f"{'.'.join((*key, str(name)))} is given twice.")
            mapping[name] = self.value(item, item_type, (*key, str(name)))
        return mapping

    def _sequence(self, given: list | tuple, annotation: Any, key: Key) -> list[Any]:
        types = [kind for kind in get_args(annotation) if kind is not Ellipsis]
        return [
            self.value(item, types[min(place, len(types) - 1)], (*key, str(place + 1)))
            for place, item in enumerate(given)
        ]

    def _scalar(self, given: Any, kinds: list[Any], key: Key) -> Any:
        text = str(given).strip()
        word = text.lower()
        if NoneType in kinds and word in ("n/a", ""):
            return None
        for choice in choices(kinds):
            if word == str(choice).lower():
                return choice
        if bool in kinds and word in _BOOLEANS:
            return _BOOLEANS[word]
        # Where both fit, `01` is a label: as a number it would lose its zero.
        is_label = str in kinds and re.fullmatch("0[0-9]+", text)
        if (
            (int in kinds or float in kinds)
            and not is_label
            and (number := parse_number(text)) is not None
        ):
            if MAYBE_THOUSANDS.fullmatch(text):
                plain, decimal = text.replace(",", ""), text.replace(",", ".")
                self.problems.append(f"{'.'.join(key)}: write {text} as {plain} or {decimal}.")
            if int in kinds and number.is_integer():
                return int(text) if text.isdigit() and len(text) < 100 else int(number)
            return number
        if Path in kinds and str not in kinds and text:
            return absolute(text, self.folder)
        if NoneType in kinds and str not in kinds and word == "none":
            return None
        sequence = _generic(kinds, tuple, list)
        if sequence is not None and not {str, int, float} & set(kinds) and not choices(kinds):
            return self._sequence([given], sequence, key)
        return text

    def _unknown(self, written: str, model: type[BaseModel], key: Key) -> str:
        hint = did_you_mean(written, model.model_fields)
        homes = [home for home in setting_keys(self.root) if home[-1] == written.lower()]
        if written.isdigit():
            hint = " Inside { } a comma ends a value, so write decimals with a point."
        elif homes:
            hint = f" Did you mean {' or '.join(repr('.'.join(home)) for home in homes)}?"
        allowed = hint or f" Allowed here: {', '.join(model.model_fields)}."
        return f"{'.'.join((*key, written[:80]))} is not a setting.{allowed}"


def absolute(text: str, folder: Path) -> Path:
    """Take a path from `folder`, or from the working directory when only that one exists."""
    try:
        written = Path(text).expanduser()
        path = folder / written
        if not path.exists() and written.exists():
            path = Path.cwd() / written
        # Only the file system knows where `..` leads after a symbolic link.
        return path.resolve() if ".." in path.parts else path
    except (OSError, RuntimeError, ValueError) as error:
        raise PrfmegError(f"{text[:200]!r} cannot be used as a path.") from error


def alternatives(annotation: Any) -> list[Any]:
    """Return the plain types that an annotation allows."""
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for member in get_args(annotation) for kind in alternatives(member)]
    return [annotation]


def choices(kinds: list[Any]) -> list[Any]:
    """Return the values of the `Literal`s among `kinds`."""
    return [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _generic(kinds: list[Any], *origins: type) -> Any:
    return next((kind for kind in kinds if get_origin(kind) in origins), None)


def setting_keys(annotation: Any, key: Key = ()) -> list[Key]:
    """Return the path of every setting and section. `<name>` stands for a key of the user."""
    found = []
    for kind in alternatives(annotation):
        if _is_model(kind):
            for name, setting in kind.model_fields.items():
                found += [(*key, name), *setting_keys(setting.annotation, (*key, name))]
        elif get_origin(kind) is dict:
            found += setting_keys(get_args(kind)[1], (*key, "<name>"))
    return found
