"""The lines that close a run in the terminal."""

from pathlib import Path

from prfmeg.derivatives.formats import read_sidecar
from prfmeg.report.status import STAGES, Level

_MOST_SUBJECTS = 5


def closing_summary(root: Path, since: float = 0) -> str:
    """Say where the results are, and what the reports written after the time `since` show."""
    pages = sorted(root.glob("sub-*.html")) + list(root.glob("group.html"))
    fresh = {page: read_sidecar(page) for page in pages if page.stat().st_mtime >= since}
    # A page of an earlier release has no status, and a copy may have given it a new time.
    fresh = {page: verdict for page, verdict in fresh.items() if "Status" in verdict}
    lines = []
    for page, verdict in fresh.items():
        in_full = page.stem == "group" or len(fresh) <= _MOST_SUBJECTS + 1
        if in_full or verdict["Warnings"] or verdict["Status"] != Level.FINE.words:
            lines.append(f"{page.stem}: {verdict['Status']}, {len(verdict['Warnings'])} warning(s)")
        if in_full:
            lines += [
                f"  {STAGES[stage].title}, {row['status']}: {row['reason']}"
                for stage, row in verdict["Stages"].items()
                if row["status"] != Level.FINE.words
            ]
            lines += [f"  {label}: {text}" for label, text in verdict["Headlines"].items()]
            lines += [f"  ! {text}" for text in verdict["Warnings"]]
    lines.append(f"Results are in {root}")
    if fresh:
        lines.append(f"Open {list(fresh)[-1]} in a browser.")
    return "\n" + "\n".join(lines)
