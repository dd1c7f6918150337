"""Short hashes that go into `params`, so that a job runs again when its code or inputs change."""

import ast
import hashlib
import os
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import prfmeg

_SOURCE_DIR = Path(prfmeg.__file__).parents[1]
# It imports the settings of every stage. Their values reach a job through `params`.
_NOT_FOLLOWED = "prfmeg.config.schema"


def digest(texts: Iterable[str]) -> str:
    """Hash some texts."""
    return hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest()[:16]


def files_fingerprint(stats: Iterable[os.stat_result]) -> str:
    """Hash sizes and times. Snakemake alone misses a file that is replaced by an older one."""
    return digest(f"{stat.st_size} {stat.st_mtime_ns}" for stat in stats)


@cache
def code_fingerprint(script: Path) -> str:
    """Hash a script and the library modules that it imports, whatever their comments and layout."""
    hashes: dict[Path, str] = {}
    pending = [script]
    while pending:
        if (path := pending.pop()) not in hashes:
            hashes[path], imported = _read_module(path)
            pending += imported
    return digest(sorted(hashes.values()))


@cache
def _read_module(path: Path) -> tuple[str, list[Path]]:
    tree = ast.parse(path.read_bytes())
    names: list[str] = []
    for node in _statements(tree):
        if isinstance(node, ast.ImportFrom) and node.module != _NOT_FOLLOWED:
            names += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    ours = [_SOURCE_DIR / f"{name.replace('.', '/')}.py" for name in names if "prfmeg." in name]
    templates = [file.read_text("utf-8") for file in sorted(path.parent.glob("templates/*"))]
    return digest([ast.dump(tree), *templates]), [module for module in ours if module.is_file()]


def _statements(parent: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but passes over expressions, which hold no imports and most of the nodes."""
    for node in ast.iter_child_nodes(parent):
        if not isinstance(node, ast.expr):
            yield node
            yield from _statements(node)
