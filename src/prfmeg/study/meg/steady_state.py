"""Reads a steady-state task's responses, from its recordings or from cleaned epochs."""

from prfmeg.config.schema import Config
from prfmeg.errors import concerning
from prfmeg.ssvef.collect import Cleaned, collect_responses
from prfmeg.ssvef.epochs import collect_epochs
from prfmeg.study.meg.blink_cost import warn_of_lost_sensors
from prfmeg.study.meg.epoch_events import epoch_events
from prfmeg.study.meg.task import MegTask


def clean_task(task: MegTask, config: Config) -> Cleaned:
    """Clean the task's runs one at a time, and keep each epoch's Fourier components."""
    with concerning(task.plan.fitted[0].recording.parent):
        info = task.info.copy()
        info["line_freq"] = task.line_hz()
        if not task.plan.epochs:
            task.warn_of_pooling("ssvef")
            runs = task.runs(config.ssvef.fitted_hz)
            cleaned = collect_responses(runs, info, task.stimulus, config.ssvef)
            if not config.meg.artefacts.blinks:
                warn_of_lost_sensors(
                    task, cleaned.record.query("what == 'sensor'")["channel"].tolist()
                )
            return cleaned
        info["projs"][:] = task.sensors.projections
        schedules, delay_s = epoch_events(task, config), config.meg.delay_of(task.plan.task)
        task.warn_of_pooling("ssvef", schedules)
        return collect_epochs(
            task.sensors.raws, schedules, info, task.stimulus, config.ssvef, delay_s
        )
