"""Which stages are tested over subjects, and from which of their tables."""

from typing import NamedTuple

from prfmeg.config.schema import Config
from prfmeg.derivatives import endings


class Tested(NamedTuple):
    """A stage of `groups.values.STAGES` in one task.

    `target` and `part` are those of `Study.stage`. `areas` is the ending of the subjects' tables,
    and `contrasts` holds that of their contrasts if the stage has conditions.
    """

    stage: str
    target: str
    part: str
    task: str | None
    areas: str
    contrasts: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """Tells its rules and logs from the others'."""
        return self.stage if self.stage == self.target else f"{self.target}_{self.stage}"

    def output(self, ending: str) -> str:
        """Return the name of one of the group's files."""
        return f"group/task-{self.task}{ending.format(stage=self.stage)}"


def tested_stages(config: Config) -> list[Tested]:
    """Return the stages that are on. Micro-probing has a test of its own."""

    def contrasts(section: str, ending: str) -> tuple[str, ...]:
        return (ending,) if getattr(config, section).conditions else ()

    fmri = "bold", config.prf.label
    stages = [
        Tested("prf", "prf", *fmri, endings.PRF_AREAS, contrasts("prf", endings.PRF_CONTRASTS))
    ]
    if config.areas.from_prfs or config.areas.measure:
        stages.append(Tested("areas", "areas", *fmri, endings.AREA_MEASURES))
    if config.bayes.is_on:
        stages.append(Tested("bayes", "bayes", *fmri, endings.BAYES_AREAS))
    for name, areas, within in (
        ("ssvef", endings.SSVEF_AREAS, endings.SSVEF_CONTRASTS),
        ("erf", endings.ERF_LATENCY, endings.ERF_CONTRASTS),
    ):
        if task := config.tasks.get(name):
            stages.append(Tested(name, name, name, task, areas, contrasts(name, within)))
            stages.append(Tested("model", name, name, task, endings.MODEL_SUMMARY))
    if config.ephys.task:
        stages.append(Tested("ephys", "ephys", "ephys", config.ephys.task, endings.EPHYS_SUMMARY))
    return stages
