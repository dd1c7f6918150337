"""The methods text: its paragraphs, what many subjects have in common, and its references."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path

import yaml

from prfmeg.report.status import listed

Paragraphs = dict[str, str]
"""The text under each title, in the order of reading."""

_NUMBER = re.compile(r"(?<![\w.^-])(-?\d+(?:,\d{3})*(?:\.\d+)?)(?![\w])")
_SENTENCE_END = re.compile(r"(?<=\.)(?<!et al\.) (?=[A-Z0-9])")


def joined(parts: Iterable[tuple[str, str]]) -> Paragraphs:
    """Gather texts under their titles, and leave out those that are empty."""
    paragraphs: Paragraphs = {}
    for title, text in parts:
        if text:
            paragraphs[title] = f"{paragraphs.get(title, '')} {text}".strip()
    return paragraphs


def pooled(subjects: Mapping[str, Paragraphs]) -> Paragraphs:
    """Tell the methods of several subjects as one.

    A number that differs between them becomes a range. A sentence that holds for only some of those
    who have its paragraph names them.
    """
    paragraphs = {}
    for title in _in_order(map(list, subjects.values())):
        sentences = {
            name: {_NUMBER.sub("<number>", text): text for text in _SENTENCE_END.split(own[title])}
            for name, own in subjects.items()
            if title in own
        }
        told = []
        if len(sentences) < len(subjects):
            told.append(f"This paragraph concerns {_who(list(sentences), len(subjects))}.")
        for form in _in_order(map(list, sentences.values())):
            having = {name: own[form] for name, own in sentences.items() if form in own}
            text = _with_ranges(list(having.values()))
            if len(having) < len(sentences):
                text = f"{text.removesuffix('.')} (in {_who(list(having), len(sentences))})."
            told.append(text)
        paragraphs[title] = " ".join(told)
    return paragraphs


def references(text: str) -> list[str]:
    """Return the works that a text cites, in the order of the alphabet."""
    bare = re.sub(r"[(),]", "", text)
    return sorted(work for citation, work in _works().items() if citation in bare)


@cache
def _works() -> dict[str, str]:
    text = Path(__file__).with_name("references.yaml").read_text(encoding="utf-8")
    return dict(yaml.safe_load(text))


def _who(names: Sequence[str], n_subjects: int) -> str:
    return listed(names) if len(names) <= 3 else f"{len(names)} of {n_subjects} subjects"


def _in_order(lists: Iterable[list[str]]) -> list[str]:
    """Merge lists, with each new item just before the next one that is already there."""
    merged: list[str] = []
    for items in lists:
        place = len(merged)
        for item in reversed(items):
            if item not in merged:
                merged.insert(place, item)
            place = merged.index(item)
    return merged


def _with_ranges(sentences: list[str]) -> str:
    """Join sentences that differ in their numbers alone, which are every second piece."""
    pieces = []
    for place, alike in enumerate(zip(*map(_NUMBER.split, sentences), strict=True)):
        values = sorted(set(alike), key=lambda n: float(n.replace(",", "")) if place % 2 else 0)
        pieces.append(values[0] if len(values) == 1 else f"{values[0]}\N{EN DASH}{values[-1]}")
    return "".join(pieces)
