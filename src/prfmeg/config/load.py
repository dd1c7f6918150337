"""Config files and overrides, merged into one validated `Config`."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from prfmeg.config.document import read_document
from prfmeg.config.interpret import Interpreter, Key, absolute
from prfmeg.config.schema import Config, RunName
from prfmeg.errors import PrfmegError, did_you_mean
from prfmeg.settings import Label

_OVERRIDES = "the command line"
_MAX_LISTED = 30
_PATTERNS = {
    get_args(Label)[1].pattern: "be a BIDS label, of letters and digits only",
    get_args(RunName)[1].pattern: "be BIDS entities, such as sub-03_run-2",
}

Model = TypeVar("Model", bound=BaseModel)


def load_config(files: Sequence[Path], overrides: Mapping[str, Any] = {}) -> Config:
    """Merge config files and validate the result.

    Parameters
    ----------
    files
        YAML or JSON files. Later ones win, key by key. A relative path in a file is taken from
        its folder, or from the working directory when only that exists.
    overrides
        Nested values that win over every file.

    Raises
    ------
    PrfmegError
        With a line for each problem: the file, the key, what is allowed and what came.
    """
    merged, origins, problems = _gather(Config, files, overrides)
    if isinstance(bids_dir := merged.get("bids_dir"), Path):
        merged["output_dir"] = merged.get("output_dir") or bids_dir / "derivatives" / "prfmeg"
        problems += _ambiguous_subjects(overrides.get("subjects"), bids_dir)
    return _validate(Config, merged, origins, problems)


def load_settings(
    model: type[Model], files: Sequence[Path], overrides: Mapping[str, Any] = {}
) -> Model:
    """Load any group of settings as `load_config` loads the whole."""
    return _validate(model, *_gather(model, files, overrides))


def _gather(
    model: type[BaseModel], files: Sequence[Path], overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[Key, str], list[str]]:
    """Return the merged values, the source of each, and the problems so far."""
    paths = [absolute(str(file), Path.cwd()) for file in files]
    sources = [(str(path), path.parent, read_document(path)) for path in paths]
    merged: dict[str, Any] = {}
    origins: dict[Key, str] = {}
    problems: list[str] = []
    for source, folder, written in [*sources, (_OVERRIDES, Path.cwd(), dict(overrides))]:
        interpreter = Interpreter(model, folder)
        _merge(merged, interpreter.value(written, model), origins, source)
        problems += [f"{source}: {problem}" for problem in interpreter.problems]
    return merged, origins, problems


def _validate(
    model: type[Model], merged: dict[str, Any], origins: dict[Key, str], problems: list[str]
) -> Model:
    try:
        settings = model.model_validate(merged)
    except ValidationError as error:
        # A misspelt key also looks like a missing one, which would be the same fault twice.
        problems = problems + _explain(error, origins, with_cross_checks=not problems)
    if problems:
        more = [f"... and {len(problems) - _MAX_LISTED} more."] * (len(problems) > _MAX_LISTED)
        raise PrfmegError("\n".join(problems[:_MAX_LISTED] + more))
    return settings


def _merge(
    merged: dict[str, Any], new: dict[str, Any], origins: dict[Key, str], source: str, key: Key = ()
) -> None:
    for name, value in new.items():
        origins[(*key, str(name))] = source
        if isinstance(value, dict):
            if not isinstance(merged.get(name), dict):
                merged[name] = {}
            _merge(merged[name], value, origins, source, (*key, str(name)))
        else:
            merged[name] = value


def _ambiguous_subjects(subjects: Any, bids_dir: Path) -> list[str]:
    """Snakemake reads `--config subjects=010` as the number 10 before we see it."""
    listed = subjects if isinstance(subjects, list | tuple) else [subjects]
    problems = []
    for number in (subject for subject in listed if isinstance(subject, int)):
        names = sorted(path.name for path in bids_dir.glob(f"sub-*{number}"))
        matches = [name for name in names if re.fullmatch(f"sub-0*{number}", name)]
        if len(matches) > 1:
            problems.append(
                f"{_OVERRIDES}: subjects was read as the number {number}, which may be "
                f"{' or '.join(matches)}. Write it with `sub-`."
            )
    return problems


def _explain(error: ValidationError, origins: dict[Key, str], with_cross_checks: bool) -> list[str]:
    """Word pydantic's errors, joining those of the alternatives of one setting."""
    lines = []
    demands: dict[tuple[str, str], list[str]] = {}
    for detail in error.errors():
        key, source = _locate(detail["loc"], origins)
        if detail["type"] == "value_error":
            if key or with_cross_checks:
                start = f"{source}: {key}: " if key else f"{source}: "
                lines += [start + line for line in str(detail["ctx"]["error"]).splitlines()]
        elif detail["type"] == "missing" and isinstance(detail["loc"][-1], str):
            lines.append(f"{source}: {key} needs {detail['loc'][-1]}.")
        else:
            given = detail["input"]
            allowed = re.findall("'([^']*)'", str(detail.get("ctx", {}).get("expected", "")))
            came = "nothing" if given is None else reprlib.repr(given)
            ending = f"got {came}.{did_you_mean(str(given)[:80], allowed)}"
            demands.setdefault((f"{source}: {key}", ending), []).append(_demand(detail))
    for (start, ending), wanted in demands.items():
        lines.append(f"{start} must {' or '.join(dict.fromkeys(wanted))}; {ending}")
    return lines


def _locate(location: tuple, origins: dict[Key, str]) -> tuple[str, str]:
    """Return the dotted key and its source. Pydantic's location also names a union's members."""
    key: Key = ()
    source, shown = "config", ""
    for part in location:
        if (*key, str(part)) in origins:
            key = (*key, str(part))
            source, shown = origins[key], ".".join(key)
        elif isinstance(part, int):
            shown += f" (item {part + 1})"
    return shown or ".".join(map(str, location)), source


def _demand(detail: Any) -> str:
    kind = detail["type"]
    if kind == "string_pattern_mismatch" and detail["ctx"]["pattern"] in _PATTERNS:
        return _PATTERNS[detail["ctx"]["pattern"]]
    plain = {
        "model": "be a group of `key: value` settings",
        "dict": "be a group of `key: value` settings",
        "tuple": "be a list",
        "path": "be a path",
        "float": "be a number",
        "int": "be a whole number",
        "bool": "be true or false",
    }
    if kind.split("_")[0] in plain:
        return plain[kind.split("_")[0]]
    if kind == "missing":
        return "have more items"
    return re.sub(r"^\w+ should | after validation.*", "", detail["msg"])
