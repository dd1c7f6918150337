"""Where a table starts, below any title or comment lines, and what parts its cells."""

import re

from prfmeg.config.encoding import parse_number

_DELIMITERS = "\t;,"
_MOST_TITLE_LINES = 10
_MOST_LINES = 1000


def find_header(text: str) -> tuple[int, str]:
    """Return how many lines stand above the column names, and the delimiter."""
    lines = text.split("\n", _MOST_LINES)[:_MOST_LINES]
    filled = [(number, line) for number, line in enumerate(lines) if line.strip("\t;, \r")]
    while len(filled) > 1 and _is_comment(filled[0][1], filled[1][1]):
        del filled[0]
    if not filled:
        return 0, "\t"
    # Spreadsheets save with semicolons or commas, whatever the file is called.
    for delimiter in _DELIMITERS:
        for place, (number, line) in enumerate(filled[: _MOST_TITLE_LINES + 1]):
            below = [delimiter in other for _, other in filled[place + 1 :]]
            if _is_comment(line, "".join(other for _, other in filled[place + 1 : place + 2])):
                continue
            cells = _cells(line, delimiter)
            if len(cells) == 1 or (len(cells) == 2 and cells[0].endswith(":")):
                continue
            is_table = sum(below) > len(below) / 2 or not (below or place)
            if is_table and not (place and _has_number(cells)):
                return number, delimiter
            break
    number, line = filled[0]
    return number, next((mark for mark in _DELIMITERS if mark in line), "\t")


def _is_comment(line: str, below: str) -> bool:
    """NumPy writes the column names themselves after a `#`, straight above the numbers."""
    if not line.lstrip(' "').startswith("#"):
        return False
    delimiter = next((mark for mark in _DELIMITERS if mark in below), "\t")
    cells = _cells(below, delimiter)
    names_them = len(_cells(line, delimiter)) == len(cells) and _has_number(cells)
    return below.lstrip().startswith("#") or not names_them


def _cells(line: str, delimiter: str) -> list[str]:
    unquoted = re.sub('"[^"]*"', lambda quoted: quoted[0][1:-1].replace(delimiter, " "), line)
    return [cell.strip() for cell in unquoted.split(delimiter) if cell.strip()]


def _has_number(cells: list[str]) -> bool:
    return any(parse_number(cell) is not None for cell in cells)
