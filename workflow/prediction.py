"""Which pRFs each MEG task is predicted from, and so which files its job waits for."""

from contextlib import suppress

from prfmeg.derivatives import endings
from prfmeg.errors import PrfmegError
from prfmeg.forward.settings import LOBES, TEMPLATES
from prfmeg.study.find.anatomy import find_vein_masks
from prfmeg.study.plan import BoldPlan
from workflow.study import Study, Wildcards

SHARED_ENDING = "_space-fsaverage_prf.h5"


class PredictionInputs:
    """Input and parameter functions of the prediction's rules."""

    def __init__(self, study: Study) -> None:
        self._study, self._config = study, study.config

    def choices(self, wildcards: Wildcards) -> list[str]:
        """Return the names of the job's pRFs, the main ones first."""
        return self._config.prediction.choices(
            self._config.own_prfs,
            has_fmri=self._study.plan(wildcards).bold is not None,
            compared=self._study.analysis(wildcards) == "ssvef",
        )

    def prfs(self, wildcards: Wildcards) -> list[str]:
        """Ask for the subject's own pRFs among the choices."""
        tables = [
            endings.MICROPROBE_CLUSTERS if name == LOBES else endings.PRF_TABLE.format(model=name)
            for name in self.choices(wildcards)
            if name not in TEMPLATES
        ]
        return self._study.of("bold", *tables)(wildcards)

    def bold(self, wildcards: Wildcards) -> list[str]:
        """Ask for the prepared runs behind the subject's pRFs, unless those were imported."""
        bold: BoldPlan | None = self._study.plan(wildcards).bold
        if bold is None or bold.form == "maps":
            return []
        is_meg_job = wildcards.stem != bold.stem
        if is_meg_job and not self.prfs(wildcards):
            return []
        return [self._study.path(f"{bold.stem}{endings.PREPARED_BOLD}")]

    def others(self, wildcards: Wildcards) -> list[str]:
        """Ask for the maps of the other subjects whose fMRI can be analysed, if they are wanted."""
        if not self._config.prediction.needs_others(self.choices(wildcards)):
            return []
        own = self._study.plan(wildcards).subject
        return [
            self._study.work(SHARED_ENDING).format(stem=plan.bold.stem)
            for plan in self._study.index.plans.values()
            if plan.subject != own
            and plan.bold
            and not any(part.problems for part in (plan.bold, plan.anatomy) if part)
        ]

    def veins(self, wildcards: Wildcards) -> list[str]:
        """Ask for the vein masks. A missing one is left for the job to report."""
        pattern = getattr(self._config, self._study.analysis(wildcards)).vertices.vein_mask
        subject = self._study.plan(wildcards).subject
        root = self._study.part(wildcards, "meg").bids_dir
        with suppress(PrfmegError):
            return list(map(str, find_vein_masks(pattern, root, subject)))
        return []
