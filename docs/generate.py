"""Write the files that are made from definitions in the library. Run it with `make generated`."""

import ast
import re
import textwrap
from functools import partial
from itertools import groupby
from pathlib import Path

import yaml
from pydantic import BaseModel

import prfmeg
from prfmeg.config.reference import default_config, options, reference_page
from prfmeg.derivatives.catalog import entries
from prfmeg.planning.settings import PlanSettings
from prfmeg.prf.models.base import Parameter
from prfmeg.prf.models.registry import MODELS
from prfmeg.simulate.spec import StudySpec

ROOT = Path(__file__).resolve().parents[1]
_LONGEST_DEFAULT = 60
_OUTPUTS = """\
# Every output and column

Each heading is how a file's name ends, and its table says what each column or array holds. Braces
stand for a name that varies, such as a model's. The [glossary](glossary.md) explains the terms.
This page is made from the catalog by `make generated`."""
_SIMULATION = """\
# Simulation reference

Every key of a spec for `prfmeg simulate`. [Simulated studies](simulation.md) explains how to write
one. A dot means nesting, so `flash.repeats` is written `flash: {repeats: 30}`, and `<name>` stands
for a name of your choice. Made from the spec's definition by `make generated`."""
_PLANNING = """\
# Planning reference

Every setting of a [plan](planning.md). Each is a keyword of `plan_experiment`, and a key of the
YAML file that `prfmeg plan --settings` reads. A dot means nesting. The keys under `responses` and
`meg_noise` are those under [`areas`](simulation-reference.md#areas) and
[`meg_noise`](simulation-reference.md#meg_noise) of a simulation. `gain`, `vertices` and
`model_error` take the keys of the [config](config.md). Made from the settings' definition by
`make generated`."""


def outputs_page() -> str:
    """Return the text of `docs/output-reference.md`."""
    lines = [_OUTPUTS]
    for stage, of_stage in groupby(entries(), key=lambda entry: entry.stage):
        lines += ["", f"## {stage}"]
        for entry in of_stage:
            lines += ["", f"### `{entry.ending}`", "", _one_line(entry.about)]
            if entry.fields:
                lines += ["", "| Field | Unit | Meaning |", "|---|---|---|"]
            for name in entry.fields:
                field = entry.describe(name)
                meaning = _one_line(field["Description"]).replace("|", "\\|")
                lines.append(f"| `{name}` | {field.get('Units', '')} | {meaning} |")
    return "\n".join(lines) + "\n"


def keys_page(model: type[BaseModel], opening: str, elsewhere: tuple[str, ...]) -> str:
    """Return a page of every key. What is nested under the keys `elsewhere` is left out."""
    header = ["", "| Key | Default | Meaning |", "|---|---|---|"]
    keyed = {".".join(n for n in option.path if n != "<>"): option for option in options(model)}
    keyed = {key: one for key, one in keyed.items() if not key.startswith(elsewhere)}
    plain, sections = [opening, *header], []
    for name, of_name in groupby(keyed.items(), key=lambda item: item[1].path[0]):
        (_, first), *nested = keys = list(of_name)
        rows, defaults = [], []
        for key, option in nested or keys:
            default = f"`{option.default}`" if option.default else ""
            if nested and default.startswith("`{") and len(default) > _LONGEST_DEFAULT:
                default, defaults = "See below", [*defaults, *_default_block(key, option.default)]
            rows.append(f"| `{key}` | {default} | {option.about} |")
        if not nested:
            plain += rows
            continue
        if (first.default or "").startswith("{") and first.default != "{}":
            defaults += _default_block(name, first.default)
        sections += ["", f"## {name}", "", first.about, *header, *rows, *defaults]
    return "\n".join(plain + sections) + "\n"


def _default_block(key: str, default: str) -> list[str]:
    flow = partial(yaml.safe_dump, default_flow_style=True, sort_keys=False, width=1000)
    entries = (flow({name: value}).strip()[1:-1] for name, value in yaml.safe_load(default).items())
    return ["", f"The default of `{key}` is:", "", "```yaml", *entries, "```"]


def with_models_table(page: str) -> str:
    """Return `docs/methods/prf.md` with its table of models made anew."""
    lines = [
        "| Name | Model | Response / gain | Parameters beyond x, y, sigma | Example |",
        "|---|---|---|---|---|",
    ]
    for name, model in MODELS.items():
        further = [_range(p) for p in model.parameters if p.name not in ("x", "y", "sigma")]
        example = ", ".join(f"{model.example[n]:g}" for n in model.names if n in model.example)
        lines.append(
            f"| `{name}` | {model.methods} | {model.formula} | {'; '.join(further)} | {example} |"
        )
    before, start, rest = page.partition("`make generated`. -->\n")
    return "\n".join([before + start, *lines, "", rest[rest.index("<!-- End of the table") :]])


def _range(parameter: Parameter) -> str:
    if parameter.bounds is None:
        return f"`{parameter.name}`"
    low, high = parameter.bounds
    return f"`{parameter.name}`, " + ("held" if low == high else f"{low:g} to {high:g}")


def python_page() -> str:
    """Return the text of `docs/python.md`."""
    lines = [
        "# Python",
        "",
        "Made from the docstrings by `make generated`. Each name is an attribute of `prfmeg`. The",
        "[notebook](notebook.md) has examples. Bad input raises `PrfmegError`, a `ValueError`.",
        "",
        "The public names are those of `prfmeg.__all__`, which this page lists, and any others",
        "that this manual names, with the types that they take and return. They stay where they",
        "are. All other modules, functions and classes may move. The old name then still imports,",
        "with a `DeprecationWarning` that gives the new one.",
    ]
    described = set(prfmeg._HOMES)
    for name, module in prfmeg._HOMES.items():
        node = _definition(f"prfmeg.{module}", name)
        assert node is not None
        lines += ["", f"## {name}", *_described(node, _call(node))]
        returned = ast.unparse(node.returns) if isinstance(node, ast.FunctionDef) else ""
        if returned not in described and (result := _definition(f"prfmeg.{module}", returned)):
            described.add(returned)
            lines += ["", f"### {returned}", *_described(result)]
    return "\n".join(lines) + "\n"


def _definition(module: str, name: str) -> ast.FunctionDef | ast.ClassDef | None:
    """Find what a module defines, or imports from the library, under `name`."""
    tree = ast.parse((ROOT / "src" / f"{module.replace('.', '/')}.py").read_bytes())
    for node in tree.body:
        is_ours = isinstance(node, ast.ImportFrom) and node.module.startswith("prfmeg.")
        if is_ours and name in (alias.name for alias in node.names):
            return _definition(node.module, name)
    return next((node for node in _public(tree) if node.name == name), None)


def _public(parent: ast.Module | ast.ClassDef) -> list[ast.FunctionDef | ast.ClassDef]:
    nodes = (node for node in parent.body if isinstance(node, ast.FunctionDef | ast.ClassDef))
    return [node for node in nodes if not node.name.startswith("_")]


def _described(node: ast.FunctionDef | ast.ClassDef, call: str = "") -> list[str]:
    signature = [textwrap.fill(call, 100, subsequent_indent="    "), ""] if call else []
    lines = ["", "```text", *signature, ast.get_docstring(node) or "", "```"]
    if isinstance(node, ast.ClassDef) and (members := _public(node)):
        lines += ["", "| Member | Meaning |", "|---|---|"]
        for member in members:
            lines.append(f"| `{_call(member)}` | {_one_line(ast.get_docstring(member) or '')} |")
    return lines


def _call(node: ast.FunctionDef | ast.ClassDef) -> str:
    """Return a signature without its types."""
    if isinstance(node, ast.ClassDef):
        if not node.decorator_list and not any(
            getattr(item, "name", "") == "__init__" for item in node.body
        ):
            return ""  # A base class, an error or settings, whose attributes are no signature.
        fields = [field for field in node.body if isinstance(field, ast.AnnAssign)]
        words = ["=".join(map(ast.unparse, filter(None, (f.target, f.value)))) for f in fields]
        if any(word.startswith("_") and "=" not in word for word in words):
            return ""  # Only the library makes one.
        own = [item for item in node.body if getattr(item, "name", "") == "__init__"]
        arguments = _arguments(own[0]) if own else ", ".join(words)
    elif any("property" in ast.unparse(decorator) for decorator in node.decorator_list):
        return node.name
    else:
        arguments = _arguments(node)
    return f"{node.name}({arguments})"


def _arguments(function: ast.FunctionDef) -> str:
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return re.sub(r"^(self|cls)(, )?", "", ast.unparse(function.args))


def _one_line(text: str) -> str:
    return " ".join(text.split())


def generated_files() -> dict[Path, str]:
    """Return each generated file with the text that it should have."""
    models = ROOT / "docs" / "methods" / "prf.md"
    return {
        ROOT / "config" / "config.yaml": default_config(),
        ROOT / "docs" / "config.md": reference_page(),
        ROOT / "docs" / "output-reference.md": outputs_page(),
        ROOT / "docs" / "python.md": python_page(),
        ROOT / "docs" / "simulation-reference.md": keys_page(
            StudySpec, _SIMULATION, ("subjects.<name>.faults.",)
        ),
        ROOT / "docs" / "planning-reference.md": keys_page(
            PlanSettings,
            _PLANNING,
            ("responses.", "meg_noise.", "gain.", "vertices.", "model_error."),
        ),
        models: with_models_table(models.read_text(encoding="utf-8")),
    }


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8")
