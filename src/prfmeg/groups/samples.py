"""Which subjects count in a test, and the scale on which their values are averaged."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.validity.verdict import CAUTION, NONE, REPORT

FEWEST_SUBJECTS = 2
_MOST_NAMED = 6


class Chosen(NamedTuple):
    """The values of each sample, the verdict on their test, and what to say of it."""

    samples: list[NDArray[np.float64]]
    verdict: str
    note: str


def choose(rows: pd.DataFrame, members: Mapping[str, Sequence[str]]) -> Chosen:
    """Take from `rows` (subject, value, verdict) a sample for each named set of subjects.

    Values with the verdict `report` count. Those with `caution` join them only if a sample would
    otherwise be too small, and those with `none` never do.
    """
    known = {
        subject: (value, verdict)
        for subject, value, verdict in zip(rows.subject, rows.value, rows.verdict, strict=True)
        if np.isfinite(value)
    }

    def having(*verdicts: str) -> list[list[str]]:
        return [
            [subject for subject in own if subject in known and known[subject][1] in verdicts]
            for own in members.values()
        ]

    used, notes = having(REPORT), []
    if min(map(len, used)) < FEWEST_SUBJECTS and any(having(CAUTION)):
        used = having(REPORT, CAUTION)
        notes.append("Too few subjects have the verdict report, so those with caution count too.")
    is_sound = not notes
    if any(2 * len(some) < len(own) for some, own in zip(used, members.values(), strict=True)):
        is_sound = False
        notes.append("Fewer than half count, and they may be those with the clearest response.")
    others = [
        s for own, some in zip(members.values(), used, strict=True) for s in own if s not in some
    ]
    for why, are_known in ("No value", False), ("Left out by their verdict", True):
        if subjects := [subject for subject in others if (subject in known) == are_known]:
            notes.append(f"{why}: {named(subjects)}.")
    verdict = REPORT if is_sound else CAUTION
    if few := [
        name for name, some in zip(members, used, strict=True) if len(some) < FEWEST_SUBJECTS
    ]:
        verdict = NONE
        needs = f"it needs {FEWEST_SUBJECTS} subjects in {' and in '.join(few)}"
        notes = [f"There is no test: {needs}.", *(note for note in notes if ": sub-" in note)]
    samples = [np.array([known[subject][0] for subject in some], float) for some in used]
    return Chosen(samples, verdict, " ".join(notes))


def named(subjects: Sequence[str]) -> str:
    """List some subjects."""
    more = len(subjects) - _MOST_NAMED
    return ", ".join(f"sub-{s}" for s in subjects[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def is_phase(measure: str) -> bool:
    """Tell whether a measure goes round the circle."""
    return measure.endswith("_rad")


def wrapped(angle_rad: NDArray | float) -> NDArray:
    """Return angles from -pi to pi."""
    return np.angle(np.exp(1j * np.asarray(angle_rad)))


def unrolled(samples: Sequence[NDArray]) -> list[NDArray]:
    """Lay phases along a line, cut at the widest gap between any two, whatever their group."""
    angles = np.sort(np.concatenate(samples) % (2 * np.pi))
    if not len(angles):
        return list(samples)
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    middle = angles[gaps.argmax()] + gaps.max() / 2 + np.pi
    return [wrapped(middle) + wrapped(sample - middle) for sample in samples]
