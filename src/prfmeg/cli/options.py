"""What `prfmeg check` and the BIDS App share on the command line."""

import argparse
from pathlib import Path

STUDY_CONFIG = Path("code/prfmeg.yaml")
"""Where a study keeps its own config, which is read when no other is named."""


def add_participant_label(parser: argparse.ArgumentParser, verb: str) -> None:
    """Add the option that chooses subjects, in both spellings of the BIDS Apps."""
    parser.add_argument(
        "--participant-label",
        "--participant_label",
        nargs="+",
        action="extend",
        metavar="LABEL",
        help=f"subjects to {verb}, with or without sub- (default: all)",
    )
