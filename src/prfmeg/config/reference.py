"""Writes the default config and its reference page from the config's definition."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from inspect import cleandoc
from typing import Any, get_args, get_origin

import yaml
from pydantic import BaseModel

from prfmeg.config.schema import Config

_WIDTH = 98
_HEADER = """\
# Every setting of prfmeg, at its default. Edit this file, or put the keys that you change in a
# file of your own and pass that with --configfile. config/examples holds such files.
"""


@dataclass(frozen=True)
class Option:
    """A key of the config. A section has no default of its own."""

    path: tuple[str, ...]
    about: str
    default: str | None

    @property
    def is_example(self) -> bool:
        """Whether the key lies in a list or under a name of the user's, and so has no one place."""
        return any(name.startswith("<") for name in self.path)


def options(
    settings: BaseModel | type[BaseModel] = Config, path: tuple[str, ...] = ()
) -> Iterator[Option]:
    """Yield every key, depth first."""
    model = settings if isinstance(settings, type) else type(settings)
    for name, field in model.model_fields.items():
        here = (*path, name)
        value = (
            field.get_default(call_default_factory=True)
            if settings is model
            else getattr(settings, name)
        )
        about = " ".join(_description(model, name).split())
        if isinstance(value, BaseModel):
            yield Option(here, about or " ".join(cleandoc(value.__doc__ or "").split()), None)
            yield from options(value, here)
            continue
        required = settings is model and field.is_required()
        yield Option(here, about, "(required)" if required else _as_yaml(value))
        for placeholder, inner in _nested_models(field.annotation):
            yield from options(inner, (*here, placeholder))


def _description(model: type[BaseModel], name: str) -> str:
    """A key that only gets another default keeps the description that it had in a base class."""
    fields = (base.model_fields.get(name) for base in model.__mro__ if issubclass(base, BaseModel))
    return next((field.description for field in fields if field and field.description), "")


def _nested_models(
    annotation: Any, placeholder: str = "<>"
) -> Iterator[tuple[str, type[BaseModel]]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield placeholder, annotation
    placeholders = {dict: "<name>", tuple: "<item>", list: "<item>"}
    for argument in get_args(annotation):
        yield from _nested_models(argument, placeholders.get(get_origin(annotation), placeholder))


def _as_yaml(value: Any) -> str:
    from pydantic_core import to_jsonable_python

    listed = yaml.safe_dump(
        [to_jsonable_python(value)], default_flow_style=True, width=1e9, sort_keys=False
    )
    return listed.strip()[1:-1]


def default_config() -> str:
    """Return the text of `config/config.yaml`."""
    lines = [_HEADER.rstrip()]
    for option in options():
        if option.is_example:
            continue
        indent = "  " * (len(option.path) - 1)
        if not indent:
            lines.append("")
        comment = indent + "# "
        lines += textwrap.wrap(
            option.about, _WIDTH, initial_indent=comment, subsequent_indent=comment
        )
        lines.append(f"{indent}{option.path[-1]}: {option.default or ''}".rstrip())
    return "\n".join(lines) + "\n"


def reference_page() -> str:
    """Return the text of `docs/config.md`."""
    table = ["", "| Key | Default | Meaning |", "|---|---|---|"]
    lines = [
        "# Config reference",
        "",
        "Made from the config's definition by `make generated`.",
        *table,
    ]
    for option in options():
        key = ".".join(name for name in option.path if name != "<>")
        if len(option.path) == 1 and option.default is None:
            lines += ["", f"## {key}", "", option.about, *table]
        else:
            default = f"`{option.default}`" if option.default else ""
            about = option.about.replace("|", "\\|")
            lines.append(f"| `{key}` | {default} | {about} |")
    return "\n".join(lines) + "\n"
