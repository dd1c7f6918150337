import atexit
import gc
import os

from snakemake.utils import min_version

import prfmeg
from prfmeg.derivatives import endings
from prfmeg.resources import PIPELINE_DIR
from workflow.hooks import Hooks
from workflow.indexing import Index
from workflow.scheduling import decide_from_records
from workflow.study import LABEL, STEM, Study

min_version("9.27")
# Plans and jobs are many small objects that stay. Looking for garbage among them takes long.
gc.set_threshold(200_000)
atexit.register(gc.freeze)

index = Index(workflow, checkpoints)
study = Study(index.config, index)
hooks = Hooks(study, workflow)
decide_from_records(study)
settings = study.config
ENVIRONMENT = str(PIPELINE_DIR / "envs" / "jobs.yaml")
# For the script that fills that environment.
os.environ.update(
    PRFMEG_PINS=str(PIPELINE_DIR / "envs" / "requirements.txt"), PRFMEG_PACKAGE=prfmeg.__path__[0]
)

# Scripts get the resolved config.
config.clear()
config.update(study.values)


report: "../report/workflow.rst"


wildcard_constraints:
    stem=STEM,
    subject=LABEL,
    shard=r"\d+of\d+",


onstart:
    hooks.start()


onsuccess:
    hooks.succeed()


onerror:
    hooks.fail()
