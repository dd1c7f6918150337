"""The cleaned epochs that `erf.epochs` names, as an input of a rule."""

from prfmeg.errors import PrfmegError
from prfmeg.study.find.epochs import find_epochs
from workflow.study import InputFunction, Study, Wildcards


def cleaned_epochs(study: Study) -> InputFunction:
    """Ask for the files of the job's subject."""

    def files(wildcards: Wildcards) -> list[str]:
        try:
            found = find_epochs(study.config.erf.epochs, study.part(wildcards, "meg"))
        except PrfmegError:  # The job says what is missing, and other subjects go on.
            return []
        return [str(path) for path in found if path.exists()]

    return files
