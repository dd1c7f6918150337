"""Whether each stage of an analysis is fine, needs a look, or failed."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum


class Level(IntEnum):
    """How bad something is. A stage that has only notes is fine."""

    FINE, NOTE, LOOK, FAILED = range(4)

    @property
    def words(self) -> str:
        """What the pages and their sidecars call it."""
        return ("fine", "note", "look at this", "failed")[self]

    @classmethod
    def of(cls, words: str) -> "Level":
        """Return the level that has these words."""
        return {level.words: level for level in cls}[words]


@dataclass(frozen=True)
class Stage:
    """A row of the first screen: the rules that belong to it, and the stages that it rests on."""

    title: str
    rules: str = ""
    needs: tuple[str, ...] = ()


STAGES = {
    "inputs": Stage("Inputs"),
    "prf": Stage(
        "pRFs", "prepare_bold import_prfs prepare_prf fit_prf collect_prf summarise_prf group_prf"
    ),
    "areas": Stage("Visual areas", "label_areas draw_areas measure_areas group_areas", ("prf",)),
    "sensors": Stage(
        "Head and sensors",
        "learn_cleaning compute_gain share_prfs predict_sensors group_prediction",
        ("prf",),
    ),
    "model": Stage("Model test", needs=("prf", "sensors")),
    "ssvef": Stage(
        "Steady state",
        "clean_ssvef fit_ssvef sweep_prfs group_ssvef group_sweeps",
        ("prf", "sensors"),
    ),
    "erf": Stage("Evoked fields", "fit_erf group_erf", ("prf", "sensors")),
    "bayes": Stage(
        "Bayesian pRFs",
        "select_bayes fit_bayes gather_bayes sample_ssvef sample_erf group_bayes",
        ("prf", "model"),
    ),
    "microprobe": Stage(
        "Micro-probing", "fit_microprobe gather_microprobe group_microprobe", ("prf",)
    ),
    "ephys": Stage("Electrodes", "reduce_electrodes map_classic_fields fit_electrodes group_ephys"),
    "comparisons": Stage(
        "Comparisons",
        "compare_prf_levels group_contrasts group_differences",
        ("prf", "model", "ssvef", "erf"),
    ),
    "report": Stage("Report", "report_subject group_report"),
}


@dataclass(frozen=True)
class Status:
    """What one check says of a stage, which is a key of `STAGES`. `reason` is whole sentences."""

    stage: str
    level: Level
    reason: str


def stage_of(rule: str) -> str:
    """Return the stage of a rule, whose name may go on with the analysis that it serves."""
    for name, stage in STAGES.items():
        if any(f"{rule}_".startswith(f"{own}_") for own in stage.rules.split()):
            return name
    return "inputs"


def by_stage(statuses: Iterable[Status]) -> list[Status]:
    """Return one status a stage: the worst of its checks, with the reasons for that level."""
    counted = [status for status in statuses if status.level != Level.NOTE]
    stages: dict[str, Status] = {}
    for name, stage in STAGES.items():
        own = [status for status in counted if status.stage == name]
        if not own:
            continue
        failed = [n for n in stage.needs if n in stages and stages[n].level == Level.FAILED]
        if failed and worst(own) != Level.FAILED:
            rests = f"It rests on a stage that failed: {STAGES[failed[0]].title}."
            own.insert(0, Status(name, Level.LOOK, rests))
        own.sort(key=lambda status: -status.level)
        told = [status for status in own if status.level == own[0].level]
        reason = ""
        for status in told:
            reason += f" {status.reason}" * (status.reason not in reason)
        stages[name] = Status(name, own[0].level, reason.strip())
    return list(stages.values())


def worst(statuses: Iterable[Status]) -> Level:
    """Return the worst level. Where nothing was checked, nothing is known to be fine."""
    return max((status.level for status in statuses), default=Level.LOOK)


def answer(statuses: list[Status]) -> str:
    """Say in one line which stages failed, and which need a look."""
    if not statuses:
        return "No stage has results."
    # Failed inputs mean that something is missing. What is there can still be used.
    lacks = [s for s in statuses if (s.stage, s.level) == ("inputs", Level.FAILED)]
    sentences = []
    for level, opening in (Level.FAILED, "Do not use"), (Level.LOOK, "Check before you publish"):
        if own := [STAGES[s.stage].title for s in statuses if s.level == level and s not in lacks]:
            sentences.append(f"{opening}: {', '.join(own)}.")
    sentences += ["Not everything could be analysed."] * bool(lacks)
    return " ".join(sentences) or "Every stage passed its checks."


def listed(names: Iterable[str], most: int = 4) -> str:
    """Join some names, and count those that would make the list long."""
    every = list(dict.fromkeys(names))
    if len(every) > most:
        return f"{', '.join(every[: most - 1])} and {len(every) - most + 1} more"
    return ", ".join(every)
