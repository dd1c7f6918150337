"""One part of a subject's plan, as jobs and their records take it."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from prfmeg.derivatives.places import Places
from prfmeg.derivatives.records import digest
from prfmeg.study.plan import AnatomyPlan, Planned, SubjectPlan

MESH = "mesh"
_MESH_FIELDS = ("stem", "problems", "subject_dir", "t1", "template", "talairach")
_LARGE_BYTES = 300e6


@dataclass(frozen=True)
class Description:
    """The value of a `field` of the plan. What is not asked for is not worked out."""

    field: str
    _plan: SubjectPlan
    _places: Places

    @cached_property
    def _part(self) -> Planned:
        value = getattr(self._plan, self.field)
        return value if isinstance(value, Planned) else Planned()

    @cached_property
    def files(self) -> list[str]:
        """What Snakemake is told of. Hundreds of images would slow it, and braces mislead it."""
        paths = map(str, self._part.files(images=False))
        return [path for path in paths if "{" not in path and "}" not in path]

    @cached_property
    def _paths(self) -> list[Path]:
        return self._part.files()

    @cached_property
    def names(self) -> list[str]:
        """Every file, as records name it."""
        return [self._places.name(path) for path in self._paths]

    @cached_property
    def values(self) -> Any:
        """The part as plain values."""
        return self._plan.model_dump(mode="json", include={self.field})[self.field]

    @cached_property
    def digest(self) -> str:
        """A hash of the values that does not depend on where the study is."""
        return digest([json.dumps(self._places.portable(self.values))])

    @cached_property
    def is_large(self) -> bool:
        """Whether reading the files is worth several threads."""
        return sum(path.stat().st_size for path in self._paths if path.exists()) > _LARGE_BYTES


def describe(plan: SubjectPlan, part: str, places: Places) -> Description:
    """Describe a field of the plan, or the `MESH`."""
    if part == MESH:
        plan, part = plan.model_copy(update={"anatomy": _mesh(plan.anatomy)}), "anatomy"
    return Description(part, plan, places)


def _mesh(anatomy: AnatomyPlan | None) -> AnatomyPlan | None:
    """Keep what places the BOLD on the cortex, so that new areas or a new skull cost no fit."""
    if anatomy is None or not (anatomy.subject_dir or anatomy.problems):
        return None
    surfaces = {
        name: path for name, path in anatomy.surfaces.items() if name.endswith(("white", "pial"))
    }
    return AnatomyPlan(surfaces=surfaces, **{name: getattr(anatomy, name) for name in _MESH_FIELDS})
