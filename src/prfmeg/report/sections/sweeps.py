"""The steady-state fit with rotated, scaled and shuffled pRFs."""

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.ssvef import SWEEP_ENDINGS, read_fit
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import sweeps_figures as draw
from prfmeg.report.topography import Layout
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.ssvef.sweeps import STEP_COLUMNS

_TITLE = "Rotated and scaled pRFs"
_EXPECTED = (
    "These are the paper's sweeps, with a free slope and phase for each sensor. If the pRFs are "
    "right, r² peaks at a rotation of 0°, but it can do so with mirrored apertures too. The peak "
    "over sizes lies too high, often near 2, because larger pRFs blur the model's other errors. "
    "Take the orientation and the scale from the model test."
)
_SOURCES = {
    "sweeps": [*SWEEP_ENDINGS.values(), endings.GROUP_SWEEP.format(sweep="*")],
    "shuffles": [endings.SHUFFLE_CONTROL],
}


def subject_sections(view: SubjectView) -> list[Section]:
    results, settings = view.results, view.config.sweeps
    if not results.has(endings.ROTATION_SWEEP):
        return []
    tables = {name: results.table(ending) for name, ending in SWEEP_ENDINGS.items()}
    layout = Layout.of(results.info(view.config.ssvef.task))
    fits = (read_fit(results.path(endings.SENSOR_FIT.format(sweep=name))) for name in tables)
    canvas = draw.of_subject(tables, fits, layout, settings)
    caption = (
        f"{_EXPECTED} Lines are means over the union of each step's best sensors, or over the most "
        "reliable, with their standard error. The heads show those sensors."
    )
    items: list[Figure | Table | str] = [
        Figure("sweeps", "Sweeps", caption, canvas),
        *_shuffles(results.table(endings.SHUFFLE_CONTROL).assign(subject=view.plan.subject)),
    ]
    return [Section(_TITLE, sourced(items, results, _SOURCES), methods=_methods(settings))]


def group_sections(view: GroupView) -> list[Section]:
    results = view.results
    if not results.has(endings.GROUP_SWEEP.format(sweep="rotation")):
        return []
    tables = {name: results.table(endings.GROUP_SWEEP.format(sweep=name)) for name in STEP_COLUMNS}
    canvas = draw.of_group(tables)
    caption = f"{_EXPECTED} Lines and bands are means and 68% intervals over draws of subjects."
    items: list[Figure | Table | str] = [
        Figure("sweeps", "Sweeps", caption, canvas),
        *_shuffles(results.table(endings.SHUFFLE_CONTROL)),
    ]
    methods = "The sweeps were averaged over subjects, with 68% intervals from bootstrap draws."
    return [Section(_TITLE, sourced(items, results, _SOURCES), methods=methods)]


def _shuffles(control: pd.DataFrame) -> list[Figure]:
    if not control["shuffle"].any():
        return []
    canvas = draw.shuffles(control)
    caption = (
        "The pRFs in their places (diamond) should beat the same pRFs dealt to random vertices "
        "(dots). Each is scored on its own best sensors."
    )
    return [Figure("shuffles", "pRFs shuffled over the cortex", caption, canvas)]


def _methods(settings: SweepSettings) -> str:
    sensors = {
        "model": f"the union of each step's {settings.n_sensors} best sensors",
        "reliability": f"the {settings.n_sensors} sensors with the highest split-half reliability",
    }
    rotations, scales = settings.rotations_deg, settings.scales
    return (
        f"The steady-state fit was repeated with the pRFs rotated about fixation by "
        f"{min(rotations):g}° to {max(rotations):g}° and with their sizes scaled by "
        f"{min(scales):g} to {max(scales):g}, and averaged over {sensors[settings.selection]}."
        + f" As a control, the pRFs were shuffled over the cortex {settings.n_shuffles} times."
        * bool(settings.n_shuffles)
    )
