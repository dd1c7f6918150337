"""The warnings of a page: each kind once, the worst first, with what to do."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import yaml

from prfmeg.report.status import Level, Status, listed

# What a warning may start with: a file, a run or a subject.
_PLACE = re.compile(
    r"((?:/.*?|sub-\S+|Run \d+|\S+\.\w+)(?: and \d+ more of its task| \(\d+ of \d+ runs\))?): (.+)",
    re.DOTALL,
)
_ANY_ADVICE = "Read this before you use the results. If it is as you meant, nothing needs doing."


@dataclass(frozen=True)
class Notice:
    """All warnings of one kind. `texts` holds each wording with the places that it came from."""

    level: Level
    title: str
    advice: str
    stages: tuple[str, ...] = ()
    texts: dict[str, list[str]] = field(default_factory=dict)

    @property
    def statuses(self) -> list[Status]:
        """What it means for its stages."""
        return [Status(stage, self.level, f"{self.title}.") for stage in self.stages]

    @property
    def lines(self) -> list[str]:
        """Each wording once, after its places."""
        return [
            f"{listed(places, 3)}: {text}" if places else text
            for text, places in self.texts.items()
        ]

    def placed(self, place: str) -> "Notice":
        """Return it as the group's page tells it of one subject."""
        return replace(self, texts={text: [place] for text in self.texts})


def notice_of(warning: str, stage: str) -> Notice:
    """Rank one warning of a stage. One that `advice.yaml` does not know asks for a look."""
    found = _PLACE.fullmatch(warning)
    text, places = (found[2], [found[1]]) if found else (warning, [])
    for kind in _kinds():
        if re.search(kind["says"], text):
            stages = (kind.get("stage", stage),)
            return Notice(
                Level.of(kind["level"]), kind["title"], kind["do"], stages, {text: places}
            )
    title = re.split(r"\.(?: |$)", text)[0]
    return Notice(Level.LOOK, title[:1].upper() + title[1:], _ANY_ADVICE, (stage,), {text: places})


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Merge those of one kind, and put the worst first. Earlier stages come first among equals."""
    kinds: dict[tuple[Level, str], Notice] = {}
    for notice in notices:
        key = notice.level, re.sub(r"\d+", "0", notice.title)
        first = kinds.get(key, replace(notice, texts={}))
        texts = dict(first.texts)
        for text, places in notice.texts.items():
            texts[text] = list(dict.fromkeys([*texts.get(text, []), *places]))
        stages = tuple(dict.fromkeys([*first.stages, *notice.stages]))
        kinds[key] = replace(first, stages=stages, texts=texts)
    return sorted(kinds.values(), key=lambda notice: -notice.level)


@cache
def _kinds() -> list[dict[str, str]]:
    text = Path(__file__).with_name("advice.yaml").read_text(encoding="utf-8")
    kinds: list[dict[str, str]] = yaml.safe_load(text)
    return kinds
