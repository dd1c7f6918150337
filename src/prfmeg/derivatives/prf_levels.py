"""The pRFs of each level of a condition, and their contrasts, as files."""

from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.levels import ENTITY, level_labels, of_level
from prfmeg.derivatives.maps import write_maps
from prfmeg.derivatives.writer import Outputs
from prfmeg.prf.conditions.compare import LevelComparison


def write_levels(out: Outputs, bold: PreparedBold, comparison: LevelComparison, model: str) -> None:
    """Write each level's table, maps and areas, each pair's maps, and the two summaries."""
    labels = level_labels(list(comparison.tables))
    for level, table in comparison.tables.items():
        label, about = labels[level], {"Level": level, "Model": model, "Space": bold.space}
        out.table(of_level(endings.PRF_TABLE.format(model=model), label), table, **about)
        write_maps(out, bold, table, model, f"{ENTITY}-{label}_prf")
        areas = comparison.areas[comparison.areas["level"] == level].drop(columns="level")
        out.table(of_level(endings.PRF_AREAS, label), areas, **about)
    for (first, second), table in comparison.maps.items():
        pair = pair_label(labels[first], labels[second])
        out.table(endings.PRF_CHANGES.format(pair=pair), table, First=first, Second=second)
        write_maps(out, bold, table, pair, "prfchange")
    out.table(endings.PRF_RETEST, comparison.retest)
    out.table(endings.PRF_CONTRASTS, comparison.contrasts, Levels=labels, Notes=comparison.notes)


def pair_label(first: str, second: str) -> str:
    """Return how two levels' labels are joined in a file's name."""
    return f"{second}Minus{first}"
