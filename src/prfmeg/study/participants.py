"""The groups that participants.tsv puts the subjects in."""

from pathlib import Path
from unicodedata import normalize

from prfmeg.config.schema import Config
from prfmeg.errors import InputError, did_you_mean
from prfmeg.study.files.text import read_cells


def read_groups(path: Path, column: str, required: bool) -> dict[str, str]:
    """Return the group of each subject who has one, by label. Case does not tell groups apart."""
    lines, cells = read_cells(path)
    column = "_".join(column.lower().split())
    if column not in cells and not required:
        return {}
    for name in ("participant_id", column):
        if name not in cells:
            raise InputError(
                path,
                f"has no column '{name}'; it has {list(cells)[:12]}.{did_you_mean(name, cells)}",
            )
    groups: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for line, subject, text in zip(lines, cells["participant_id"], cells[column], strict=True):
        if subject and text:
            label = subject[4:] if subject.lower().startswith("sub-") else subject
            group = spellings.setdefault(normalize("NFC", text).casefold(), text)
            if groups.setdefault(label, group) != group:
                raise InputError(
                    path, f"line {line}: {subject} is in both '{groups[label]}' and '{group}'."
                )
    return groups


def study_groups(config: Config) -> dict[str, str]:
    """Return the groups of `group_column`, which must be in the study's participants.tsv."""
    assert config.bids_dir is not None and config.group_column is not None
    if not (path := config.bids_dir / "participants.tsv").is_file():
        raise InputError(path, f"is missing, and group_column is '{config.group_column}'.")
    return read_groups(path, config.group_column, required=True)
