"""What `prfmeg check` and the BIDS App share on the command line."""

import argparse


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
