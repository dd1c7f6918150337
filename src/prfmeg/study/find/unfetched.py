"""Optional files of a FreeSurfer folder that are links to nothing, as DataLad leaves them."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from prfmeg.study.find.patterns import children
from prfmeg.study.plan import AnatomyPlan

_SURFACE = r"([lr]h\.(?:white|pial|inflated|sphere\.reg|curv|(?:wang15_mplbl|benson14_\w+)\.mgz))"
_HEAD = r"inner_skull|outer_skull|outer_skin|-head.*\.fif|-bem(-sol)?\.fif|lh\.seghead"
_VOLUMES = r"(T1|orig)\.mgz"
_PLACES = ("surf", "bem", "bem/flash", "bem/watershed", "mri")


def unfetched_notes(anatomy: AnatomyPlan | None, has_meg: bool) -> list[str]:
    """Name the files that an analysis would have used, and now goes without."""
    paths = list(_unfetched(anatomy, has_meg)) if anatomy else []
    if not paths:
        return []
    others = ", ".join(path.name for path in paths[1:])
    return [
        f"{paths[0]}: is a link to a missing file{f', as are {others}' * bool(others)}. Another "
        "file, an estimate or a template stands in, which may change the results. In a DataLad "
        "dataset, run `datalad get`."
    ]


def _unfetched(anatomy: AnatomyPlan, has_meg: bool) -> Iterator[Path]:
    folder = anatomy.subject_dir
    for path in (path for place in _PLACES if folder for path in children(folder / place)):
        if surface := re.match(_SURFACE, path.name):
            # FreeSurfer's own link from `pial` often breaks, and the file that it meant is found.
            is_wanted = surface[1] not in anatomy.surfaces
        elif re.fullmatch(_VOLUMES, path.name):
            is_wanted = anatomy.t1 is None
        else:
            is_wanted = has_meg and bool(re.search(_HEAD, path.name))
        if is_wanted and not os.path.exists(path):  # noqa: PTH110
            yield path
