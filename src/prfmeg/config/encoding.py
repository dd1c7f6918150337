"""Text in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import logging
import re
from pathlib import Path

from prfmeg.errors import InputError, reading

MISSING_WORDS = frozenset({"", "n/a", "na", "nan", "#n/a"})
"""How people write that there is no value, in lower case."""
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
"""A number whose comma may mark either decimals or thousands."""

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

logger = logging.getLogger(__name__)


def read_text(path: Path, kind: str, max_bytes: int) -> str:
    """Return a file's text with Unix line ends and no byte-order mark."""
    with reading(path, kind):
        with Path(path).open("rb") as file:
            content = file.read(max_bytes + 1)
        if len(content) > max_bytes:
            raise InputError(path, f"the {kind} is larger than the limit of {max_bytes:,} bytes.")
        return decoded(content, path, kind)


def decoded(content: bytes, path: Path, kind: str) -> str:
    """Do for the `content` of a file what `read_text` does."""
    text = _decode(content, path)
    if "\0" in text:
        raise InputError(path, f"the {kind} holds binary data. Save it as UTF-8 text.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes, path: Path) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    if content[:2].count(0) == 1:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    # Bytes that are not UTF-8 become surrogates, so the rest of a mixed file stays right.
    text = content.decode("utf-8", "surrogateescape")
    if stray := _STRAY_BYTE.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        logger.warning(
            f"{path}: line {line} is not UTF-8, and is read as Western European (Windows-1252). "
            "If names come out wrong, save the file as UTF-8."
        )
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), text)


def parse_number(text: str) -> float | None:
    """Read a number that has a decimal point or a decimal comma. Other text gives None."""
    text = text.replace("\N{MINUS SIGN}", "-")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
