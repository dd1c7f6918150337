"""Select and smooth the pRFs of one MEG task, and predict its sensors."""

from dataclasses import replace

from job import Job, run

from prfmeg.chain.own_areas import with_template
from prfmeg.derivatives.areas import own_or
from prfmeg.derivatives.formats import open_arrays, read_arrays, read_table
from prfmeg.derivatives.forward import read_gain, write_prediction
from prfmeg.derivatives.subject_prfs import read_own_prfs
from prfmeg.forward.assembly import assemble
from prfmeg.forward.settings import TEMPLATES
from prfmeg.forward.sources import SourceSelector
from prfmeg.study.anatomy.cortex import FreeSurferCortex
from prfmeg.study.find.anatomy import find_vein_masks
from prfmeg.study.meg.task import MegTask


def main(job: Job) -> None:
    config, task = job.config, MegTask(job.meg, job.config)
    with open_arrays(job.input("gain")) as file:
        scale = tuple(file.attrs.get("template_scale", (1.0, 1.0, 1.0)))
    anatomy = job.plan.anatomy.model_copy(update={"scale": scale})
    cortex = FreeSurferCortex(anatomy, own_or(job.inputs("areas"), config.areas))
    gain = read_gain(job.input("gain"))
    vertices = getattr(config, job.params.analysis).vertices
    masks = find_vein_masks(vertices.vein_mask, job.meg.bids_dir, job.subject)
    selector = SourceSelector(cortex, gain, task.stimulus, config.prediction, vertices, masks)

    choices = {name: name for name in job.params.choices}
    own, bold = [name for name in choices if name not in TEMPLATES], job.inputs("bold") or [None]
    for name, path in zip(own, job.inputs("prfs"), strict=True):
        choices[name] = read_own_prfs(path, name, bold[0], config.prf, task.stimulus.radius_deg)
        if config.areas.fill_prfs and job.inputs("areas"):
            drawn = read_table(job.input("areas"))
            choices[name] = with_template(choices[name], cortex, drawn, vertices.min_r2)
    others = [read_arrays(path, "maps")["maps"] for path in job.inputs("others")]

    title = f"sub-{job.subject}, task {job.meg.task}"
    assembled = assemble(selector, choices, others, title, config.model_error)
    # The vertices are chosen by the screen; what drives them is what fell on the retina.
    assembled = replace(assembled, model=replace(assembled.model, stimulus=task.seen_stimulus))
    write_prediction(job.out, assembled, task.images)


if __name__ == "__main__":
    run(main)
