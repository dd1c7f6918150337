"""Sensor models from a gain and each choice of pRFs."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prf_choices import Chosen, OwnPrfs, choose_sources
from prfmeg.forward.selection import check_usable
from prfmeg.forward.sources import SourceSelector

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Assembled:
    """The `model` of the first choice of pRFs, and what was `chosen` for each usable one."""

    model: SensorModel
    chosen: dict[str, Chosen]


def assemble(
    selector: SourceSelector,
    choices: Mapping[str, OwnPrfs | str],
    others: Sequence[pd.DataFrame] = (),
    title: str = "sensor_model",
    model_error: ModelErrorSettings | None = None,
) -> Assembled:
    """Select the sources of each choice. The first must have some; `title` starts each message."""
    chosen = {name: choose_sources(selector, prfs, others) for name, prfs in choices.items()}
    main, *rivals = chosen
    check_usable(chosen[main].counts, title)
    for name in rivals:
        if not len(chosen[name].sources):
            logger.warning(f"{title}: {name} has too few usable vertices to compare.")
            del chosen[name]
    sources, counts = chosen[main].sources, chosen[main].counts.assign(prfs=main)
    model = SensorModel(
        selector.gain,
        sources,
        selector.stimulus,
        counts=counts,
        model_error=model_error or ModelErrorSettings(),
        template_prfs=isinstance(choices[main], str),
        template_anatomy=selector.cortex.is_template,
    )
    return Assembled(model, chosen)
