"""A config file as nested dictionaries and lists of text.

YAML guesses types: `010` is 8, `no` is False and `1e3` is text. Here every value stays as it was
written, and the setting that it is for decides what it means.
"""

import json
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from prfmeg.config.encoding import read_text
from prfmeg.errors import InputError, PrfmegError, concerning

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000


def read_document(path: Path) -> dict[str, Any]:
    """Read a YAML or JSON config. Values are text, None, lists and dictionaries."""
    text = read_text(path, "config file", MAX_BYTES)
    # Text that was copied from a web page or a PDF has no-break spaces.
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    with concerning(path):
        try:
            document = _parse(_json_as_yaml(text))
        except yaml.YAMLError as error:
            raise InputError(path, _explain(error, text)) from error
    if document is None:
        return {}
    if not isinstance(document, dict):
        raise InputError(path, "a config must be lines of `key: value`, with a space after `:`.")
    return document


def _json_as_yaml(text: str) -> str:
    """JSON is YAML, except that it may be indented with tabs."""
    try:
        is_json = json.JSONDecoder().raw_decode(text.strip())[1] == len(text.strip())
    except (ValueError, RecursionError):
        return text
    return text.replace("\t", " ") if is_json else text


def _parse(text: str) -> Any:
    depth = 0
    # The parser streams, so this stops before the composer recurses or allocates.
    for n_events, event in enumerate(yaml.parse(text, yaml.SafeLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        _check_size(depth, n_events)
    root = yaml.compose(text, yaml.SafeLoader)
    return None if root is None else _plain(root, 0, count())


def _check_size(depth: int, n_values: int) -> None:
    if depth > MAX_DEPTH:
        raise PrfmegError(f"the config is nested deeper than the limit of {MAX_DEPTH} levels.")
    if n_values > MAX_VALUES:
        raise PrfmegError(f"the config holds more than the limit of {MAX_VALUES:,} values.")


def _plain(node: yaml.Node, depth: int, counter: "count[int]") -> Any:
    # Aliases repeat nodes, so a small file can still unfold past the limits.
    _check_size(depth, next(counter))
    line = node.start_mark.line + 1
    if "python" in node.tag or node.tag.startswith("!"):
        raise PrfmegError(f"line {line}: YAML tags such as {node.tag} are not read.")
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, depth + 1, counter) for item in node.value]
    inherited: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, item in node.value:
        line, value = key.start_mark.line + 1, _plain(item, depth + 1, counter)
        if not isinstance(key, yaml.ScalarNode):
            raise PrfmegError(f"line {line}: put quotes round a value that starts with {{ or [.")
        if key.tag.endswith(":merge"):
            for parent in value if isinstance(value, list) else [value]:
                if not isinstance(parent, dict):
                    raise PrfmegError(f"line {line}: `<<` must refer to a group of settings.")
                inherited = parent | inherited
        elif key.value in own:
            raise PrfmegError(f"line {line}: '{key.value}' is given twice. Join the two.")
        else:
            own[key.value] = value
    return inherited | own


def _explain(error: yaml.YAMLError, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"is not valid YAML ({' '.join(str(error).split())})."
    number = error.problem_mark.line
    line = "".join(text.split("\n")[number : number + 1])
    hint = ""
    if "\t" in line:
        hint = " Use spaces, not tabs."
    elif "{s" in line or "{h" in line or "*" in line:
        hint = " Put quotes round a path that holds {...} or *."
    elif "\\" in line:
        hint = " Write paths with /."
    return f"line {number + 1} is not valid YAML ({error.problem}): {line.strip()[:80]!r}.{hint}"
