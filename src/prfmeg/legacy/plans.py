"""The gain and the choice of sources, from a study's plan in place of a `Cortex`."""

from collections.abc import Sequence
from pathlib import Path

from prfmeg.cortex.cortex import Areas
from prfmeg.forward.cortex_gain import cortex_gain
from prfmeg.forward.prediction import Gain
from prfmeg.forward.settings import GainSettings, PredictionSettings, VertexSettings
from prfmeg.forward.sources import SourceSelector
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.anatomy.cortex import FreeSurferCortex
from prfmeg.study.anatomy.head import Head
from prfmeg.study.meg.placement import Placement, head_views
from prfmeg.study.meg.shared_sensors import TaskSensors
from prfmeg.study.plan import AnatomyPlan


def task_gain(
    sensors: TaskSensors,
    placements: Sequence[Placement],
    head: Head,
    areas: Areas,
    settings: GainSettings,
) -> Gain:
    """Return the mean of the runs' gains, each mixed as that run's data are."""
    views = head_views(sensors, placements)
    return cortex_gain(FreeSurferCortex(head.anatomy, areas), views, sensors.channels, settings)


class SourceChooser(SourceSelector):
    """A `SourceSelector` for the anatomy of a plan."""

    def __init__(
        self,
        anatomy: AnatomyPlan,
        areas: Areas,
        gain: Gain,
        stimulus: Stimulus,
        settings: PredictionSettings,
        vertices: VertexSettings,
        vein_masks: Sequence[Path] = (),
    ) -> None:
        self.anatomy, self.areas = anatomy, areas
        cortex = FreeSurferCortex(anatomy, areas)
        super().__init__(cortex, gain, stimulus, settings, vertices, vein_masks)
