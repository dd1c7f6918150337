"""Write the notebook tutorial's pictures and its .ipynb: `python -m docs.run_notebook`."""

import ast
import json
import re
from pathlib import Path

PAGE = Path(__file__).with_name("notebook.md")
NOTEBOOK = PAGE.with_suffix(".ipynb")
_CODE = re.compile(r"^```python\n(.*?)^```\n", re.M | re.S)
_PICTURE = re.compile(r"^!\[.*]\(images/(.+)\)\n+", re.M)
_WIDTH_PX = 800


def cells() -> list[tuple[str, str]]:
    """Return each stretch of text with the code that follows it. The last has none."""
    parts = [*_CODE.split(PAGE.read_text(encoding="utf-8")), ""]
    return list(zip(parts[::2], parts[1::2], strict=True))


def as_ipynb() -> dict:
    """Return the page as a Jupyter notebook, which draws its own pictures."""
    made = []
    for text, code in cells():
        if text := _PICTURE.sub("", text).strip():
            made.append({"cell_type": "markdown", "source": text})
        if code:
            blank = {"execution_count": None, "outputs": []}
            made.append({"cell_type": "code", **blank, "source": code.strip()})
    made = [cell | {"id": f"cell-{n}", "metadata": {}} for n, cell in enumerate(made)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {"cells": made, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


def run(pictures: Path) -> dict:
    """Run the code, and return its variables. A picture shows the last value of the code above."""
    names: dict = {}
    shown = None
    for text, code in cells():
        for name in _PICTURE.findall(text):
            figure = shown.figure
            figure.savefig(pictures / name, dpi=min(100, _WIDTH_PX / figure.get_figwidth()))
        for statement in ast.parse(code).body:
            is_value = isinstance(statement, ast.Expr)
            shown = (eval if is_value else exec)(ast.unparse(statement), names)
    return names


if __name__ == "__main__":
    run(PAGE.parent / "images")
    NOTEBOOK.write_text(json.dumps(as_ipynb(), indent=1) + "\n", encoding="utf-8")
