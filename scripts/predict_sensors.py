"""Select and smooth the pRFs of one MEG task, and predict its sensors."""

import logging

import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.forward import prediction_arrays, read_gain, sources_table, write_stimulus
from prfmeg.derivatives.subject_prfs import GROUP_SPACE, SubjectPrfs
from prfmeg.errors import PrfmegError
from prfmeg.forward.prediction import Prediction, Sources, predict_sensors
from prfmeg.forward.selection import check_usable
from prfmeg.forward.settings import LOBES, TEMPLATES
from prfmeg.forward.templates import average_maps, mean_area_peaks
from prfmeg.legacy.plans import SourceChooser
from prfmeg.study.anatomy.atlas import read_areas, read_benson
from prfmeg.study.anatomy.surfaces import NATIVE
from prfmeg.study.find.patterns import find_one
from prfmeg.study.meg.task import MegTask

logger = logging.getLogger("prfmeg")


def main(job: Job) -> None:
    anatomy, gain = job.plan.anatomy, read_gain(job.input("gain"))
    vertices = getattr(job.config, job.params.analysis).vertices
    masks = [
        find_one(
            vertices.vein_mask, job.meg.bids_dir, {"sub": job.subject, "hemi": hemi}, "vein_mask"
        )
        for hemi in ("LR" if vertices.vein_mask else "")
    ]
    task = MegTask(job.meg, job.config)
    stimulus = task.stimulus
    areas = read_areas(anatomy, job.config.areas)
    chooser = SourceChooser(anatomy, areas, gain, stimulus, job.config.prediction, vertices, masks)

    name, *others = job.params.choices
    sources, counts = choose(job, chooser, name)
    check_usable(counts, f"sub-{job.subject}, task {job.meg.task}")
    prediction = Prediction(predict_sensors(gain, sources, stimulus), gain.channels, sources.areas)
    job.out.arrays(endings.PREDICTION, prediction_arrays(prediction, task.images), prfs=name)
    write_stimulus(job.out, stimulus, task.images)
    job.out.table(endings.SELECTION_COUNTS, counts.assign(prfs=name))

    compared = {other: choose(job, chooser, other)[0] for other in others}
    for other in others:
        if len(compared[other]):
            job.out.table(
                f"_desc-{other}{endings.SOURCES}", sources_table(compared[other]), Prfs=other
            )
        else:
            logger.warning(f"sub-{job.subject}: {other} has too few usable vertices to compare.")
            del compared[other]
    job.out.table(endings.SOURCES, sources_table(sources), Prfs=name, Compared=list(compared))


def choose(job: Job, chooser: SourceChooser, name: str) -> tuple[Sources, pd.DataFrame]:
    radius_deg, min_r2 = chooser.stimulus.radius_deg, chooser.vertices.min_r2
    if name not in TEMPLATES:
        (path,) = (path for path in job.inputs("prfs") if f"_desc-{name}_" in path.name)
        model = "gaussian" if name == LOBES else name
        prfs = SubjectPrfs(path, model, next(iter(job.inputs("bold")), None))
        peak_of = prfs.peak_of(job.config.prf, radius_deg)
        return chooser.fitted(prfs.fields, prfs.space, peak_of, smoothed=name != LOBES)

    others = []
    if chooser.settings.needs_others([name]):
        others = [read_arrays(path, "maps")["maps"] for path in job.inputs("others")]
        if not others:
            raise PrfmegError(
                f"sub-{job.subject}: `group` under prediction needs another subject with fMRI."
            )
    peaks = chooser.settings.gains_of(name)
    if peaks == "group":
        peaks = mean_area_peaks(others, min_r2, radius_deg)
    elif peaks == "equal":
        peaks = dict.fromkeys(chooser.areas.names, 1.0)
    if name == "benson":
        return chooser.template(read_benson(chooser.anatomy), NATIVE, peaks)
    maps = average_maps(others, min_r2)
    job.out.table(endings.OTHERS_MAPS, maps, AreaPeaks=peaks)
    return chooser.template(maps, GROUP_SPACE, peaks)


if __name__ == "__main__":
    run(main)
