"""Each output is named once, in `endings.py`."""

import ast
import re

import pytest

from prfmeg.derivatives import endings
from prfmeg.derivatives.catalog import entries
from prfmeg.resources import PIPELINE_DIR

NAMED = {name: text for name, text in vars(endings).items() if name.isupper() and type(text) is str}
LABEL = r"\{[^{}]*\}"
# Strings with a space are messages or prose.
STRING = re.compile(r"""(["'])((?:[^"'\s{}]|\{[^{}\n]*\})+)\1""")


def spells_an_ending(text):
    """Tell whether a string ends as an output does. Either may have placeholders in its labels."""
    own = re.sub(LABEL, "0", text)
    tail = text[text.find("_desc-") :] if "_desc-" in text else ""
    as_pattern = r"[^_]+".join(map(re.escape, re.split(LABEL, tail)))
    for ending in set(NAMED.values()) - {endings.PAGE}:
        if re.search(r"[^_]+".join(map(re.escape, re.split(LABEL, ending))) + "$", own):
            return True
        if tail and re.search(as_pattern + "$", ending):
            return True
    return False


class WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node):
        return ast.Pass() if isinstance(node.value, ast.Constant) else node


def strings_in(path):
    code = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        code = ast.unparse(WithoutDocstrings().visit(ast.parse(code)))  # Comments go too.
    return [match[2] for match in STRING.finditer(code) if re.search("[._]", match[2])]


@pytest.mark.parametrize(
    "text",
    ["_gain.h5", "{stem}_desc-css_prf.tsv", "_desc-bayes_{name}.tsv", "_desc-microprobe_{name}"],
)
def test_an_ending_is_recognised_however_it_is_spelled(text):
    assert spells_an_ending(text)
    assert not spells_an_ending("{stem}_desc-confounds_timeseries.tsv")


def test_no_code_spells_out_an_ending():
    folders = [PIPELINE_DIR / name for name in ("src", "scripts", "workflow")]
    files = [path for f in folders for kind in ("*.py", "*.smk") for path in f.rglob(kind)]
    found = [
        f"{path.relative_to(PIPELINE_DIR)}: {text}"
        for path in [PIPELINE_DIR / "Snakefile", *files]
        if path.name != "endings.py"
        for text in strings_in(path)
        if re.search(r"_desc-|\.(tsv|h5|fif|gii|nii)", text) and spells_an_ending(text)
    ]
    assert not found, "\n".join(found)


def test_each_ending_is_named_once_and_described():
    assert len(set(NAMED.values())) == len(NAMED)
    outputs = {text for name, text in NAMED.items() if not name.startswith("WORK_")}
    assert outputs == {entry.ending for entry in entries()}
