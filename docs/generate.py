"""Write the files that are made from definitions in the library. Run it with `make generated`."""

from itertools import groupby
from pathlib import Path

from prfmeg.config.reference import default_config, reference_page
from prfmeg.derivatives.catalog import entries

ROOT = Path(__file__).resolve().parents[1]


def outputs_page() -> str:
    """Return the text of `docs/output-reference.md`."""
    lines = ["# Every output and column", "", "Made from the catalog by `make generated`."]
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


def _one_line(text: str) -> str:
    return " ".join(text.split())


def generated_files() -> dict[Path, str]:
    """Return each generated file with the text that it should have."""
    return {
        ROOT / "config" / "config.yaml": default_config(),
        ROOT / "docs" / "config.md": reference_page(),
        ROOT / "docs" / "output-reference.md": outputs_page(),
    }


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8")
