"""What the rules of the Bayesian stage ask of the config and the plans."""

from prfmeg.bayes.settings import InversionSettings
from prfmeg.derivatives import endings
from prfmeg.forward.settings import LOBES, TEMPLATES
from prfmeg.study.plan import SubjectPlan
from workflow.study import Study

SAMPLED_ENDINGS = {"ssvef": endings.BAYES_R2, "erf": endings.BAYES_LATENCIES}


def bayes_keys(*more: str) -> list[str]:
    """Return the keys of the inversion, and these others of the section."""
    names = [*InversionSettings.model_fields, "models", "field_strength_t", "echo_time_s", *more]
    return ["prf.drift_degree", "seed", *(f"bayes.{name}" for name in names)]


class Sampled:
    """The outputs of one MEG analysis that posterior samples give."""

    def __init__(self, study: Study, analysis: str) -> None:
        self._study, self._analysis = study, analysis

    def endings(self, plan: SubjectPlan) -> list[str]:
        """Return those that a subject gets: only own single pRFs have a posterior."""
        config = self._study.config
        wanted = config.bayes.n_samples and config.prediction.prfs not in (*TEMPLATES, LOBES)
        return [SAMPLED_ENDINGS[self._analysis]] if wanted and plan.bold else []

    def everyone(self, _: object) -> list[str]:
        """Ask for those of the whole group."""
        return [
            self._study.path(part.stem + ending)
            for plan in self._study.group()
            if (part := getattr(plan, self._analysis))
            for ending in self.endings(plan)
        ]
