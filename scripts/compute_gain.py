"""Coregister one MEG or EEG task and compute its gain matrix."""

from collections.abc import Iterable

import mne
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.areas import own_or
from prfmeg.derivatives.cleaning import read_cleaning
from prfmeg.derivatives.forward import gain_arrays
from prfmeg.derivatives.level_gains import write_level_gains
from prfmeg.errors import PrfmegError, concerning
from prfmeg.forward.cortex_gain import cortex_gain
from prfmeg.forward.prediction import Gain
from prfmeg.study.anatomy.cortex import FreeSurferCortex
from prfmeg.study.meg.coregistration import sized_to
from prfmeg.study.meg.levels import MegLevels
from prfmeg.study.meg.made_elsewhere import fitted_sensors
from prfmeg.study.meg.placement import check_placements, geometry_arrays, head_views, place_runs


def main(job: Job) -> None:
    if job.plan.anatomy is None:
        raise PrfmegError(f"sub-{job.subject} has no FreeSurfer folder. Set freesurfer_dir.")
    sensors = fitted_sensors(job.meg, job.config.meg.sensors)
    sensors.learnt = read_cleaning(job.inputs("cleaning")).projectors
    with concerning(sensors.runs[0].recording):
        anatomy = sized_to(job.plan.anatomy, sensors.raws[0].info, sensors.runs[0].companions)
    cortex = FreeSurferCortex(anatomy, own_or(job.inputs("areas"), job.config.areas))
    head = cortex.head
    placements = place_runs(job.meg, sensors, head)
    job.out.table(endings.COREGISTRATION_RUNS, check_placements(placements, head))
    job.out.arrays(
        endings.COREGISTRATION_GEOMETRY,
        geometry_arrays(head, placements[0]),
        scalp_is_guessed=head.scalp is None,
        skull_is_guessed=anatomy.inner_skull is None,
        outer_skull_is_guessed=anatomy.outer_skull is None,
        is_template=cortex.is_template,
        is_without_mri=anatomy.is_without_mri,
    )
    info = sensors.info
    info["subject_info"] = None
    mne.io.write_info(job.out.file(endings.SENSORS_INFO, LeftOut=sensors.left_out), info)
    views = head_views(sensors, placements)

    def gain_of(files: Iterable[int]) -> Gain:
        return cortex_gain(cortex, [views[n] for n in files], sensors.channels, job.config.gain)

    gain = gain_of(range(len(views)))
    levels = MegLevels(job.meg, getattr(job.config, job.params.analysis).conditions)
    write_level_gains(job.out, levels, sensors.raws, gain, gain_of)
    job.out.arrays(endings.GAIN, gain_arrays(gain), template_scale=anatomy.scale)


if __name__ == "__main__":
    run(main)
