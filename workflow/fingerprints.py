"""A hash of the code that a job runs, whatever its comments, docstrings, layout and Python."""

import ast
import json
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, get_args

import yaml

import prfmeg
from prfmeg.config.schema import Config
from prfmeg.derivatives.records import digest
from prfmeg.resources import PIPELINE_DIR, RESOURCES_DIR

_SOURCE_DIR = Path(prfmeg.__file__).parents[1]
# It imports the settings of every stage. A job follows those of the sections that it declares.
_SCHEMA = "prfmeg/config/schema.py"
# It imports the figures for `fit.plot()`, which no job calls.
_PLOTTABLE = "prfmeg/plottable.py"
# It can rebuild any stage's objects. `job.py` imports it for the scripts that call `job.results`.
_RESULTS = "prfmeg.derivatives.results"
_NOT_CODE = {"ctx", "kind", "type_comment", "type_ignores"}


def job_fingerprint(script: str, keys: Iterable[str]) -> str:
    """Hash `scripts/<script>.py` with the classes that hold these settings."""
    sections = frozenset(key.partition(".")[0] for key in keys)
    return _job_fingerprint(script, sections)


@cache
def _job_fingerprint(script: str, sections: frozenset[str]) -> str:
    fields = [Config.model_fields[name] for name in sections & Config.model_fields.keys()]
    kinds = [kind for field in fields for kind in (field.annotation, *get_args(field.annotation))]
    modules = [getattr(kind, "__module__", "") for kind in kinds]
    return code_fingerprint(PIPELINE_DIR / "scripts" / f"{script}.py", *modules)


def code_fingerprint(script: Path, *modules: str) -> str:
    """Hash a script, all of our code that it or these modules import, and that code's data."""
    hashes: dict[Path, str] = {}
    pending = [script, *_files_of(modules, script.parent)]
    while pending:
        if (path := pending.pop()) not in hashes:
            hashes[path], imported = _read_module(path)
            pending += imported
    return digest(sorted(hashes.values()))


@cache
def _read_module(path: Path) -> tuple[str, list[Path]]:
    source = path.read_bytes()
    tree = ast.parse(source)
    words: list[str] = []
    _spell(tree, words)
    is_end = path in (_SOURCE_DIR / _SCHEMA, _SOURCE_DIR / _PLOTTABLE)
    names = set() if is_end else set(_imports(tree, path))
    if path.name == "job.py":
        names.discard(_RESULTS)
        names = {name for name in names if not name.startswith(f"{_RESULTS}.")}
    elif "job" in names and ascii("results") in words:
        names.add(_RESULTS)
    data = [*path.parent.glob("templates/*")]
    if path.name == "__init__.py":
        data += path.parent.glob("*.yaml")
    if "prfmeg.resources.RESOURCES_DIR" in names:
        named = (folder for folder in RESOURCES_DIR.iterdir() if ascii(folder.name) in words)
        data += [file for item in named for file in (item, *item.rglob("*"))]
    contents = [_read_data(file) for file in sorted(data) if file.is_file()]
    return digest([*words, *contents]), _files_of(names, path.parent)


@cache
def _read_data(path: Path) -> str:
    if path.suffix == ".yaml":
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        return digest([json.dumps(yaml.load(path.read_bytes(), loader), default=str)])
    return digest([path.read_bytes().hex()])


def _spell(node: Any, words: list[str]) -> None:
    """List what a syntax tree holds. Empty fields are left out, as each Python adds its own."""
    if isinstance(node, list):
        for item in node:
            if not _says_nothing(item):
                _spell(item, words)
        words.append("]")
    elif isinstance(node, ast.Constant):
        words += ["=", ascii(node.value)]
    elif isinstance(node, ast.AST):
        words.append(type(node).__name__)
        for name, value in ast.iter_fields(node):
            if isinstance(node, ast.JoinedStr):
                value = [part for part in value if getattr(part, "value", None) != ""]
            is_empty = all(map(_says_nothing, value)) if isinstance(value, list) else value is None
            if not is_empty and name not in _NOT_CODE:
                words.append(name)
                _spell(value, words)
        words.append(")")
    else:
        words.append(ascii(node))


def _says_nothing(node: Any) -> bool:
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_docstring or isinstance(node, ast.Pass)


def _imports(parent: ast.AST, path: Path) -> Iterator[str]:
    """Yield the dotted names that are imported when the code runs, also inside functions."""
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.parents[node.level - 1].relative_to(_SOURCE_DIR) if node.level else None
            module = ".".join(filter(None, [*(package.parts if package else ()), node.module]))
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            yield from _imports(ast.Module(node.orelse, []), path)
        elif not isinstance(node, ast.expr):
            yield from _imports(node, path)


def _files_of(names: Iterable[str], folder: Path) -> list[Path]:
    return [path for name in names for path in _files_run_by(name, folder)]


@cache
def _files_run_by(name: str, folder: Path) -> list[Path]:
    """Return our files that importing a name runs: a script's neighbour, or a module's packages."""
    parts = name.split(".")
    if parts[0] != "prfmeg":
        beside = folder / f"{name}.py"
        return (
            [beside]
            if not folder.is_relative_to(_SOURCE_DIR / "prfmeg") and beside.is_file()
            else []
        )
    if len(parts) == 2 and (home := prfmeg._HOMES.get(parts[1])):
        parts = ["prfmeg", *home.split(".")]
    stems = [_SOURCE_DIR.joinpath(*parts[:end]) for end in range(1, len(parts) + 1)]
    paths = (path for stem in stems for path in (stem / "__init__.py", stem.with_suffix(".py")))
    return [path for path in paths if path.is_file()]
