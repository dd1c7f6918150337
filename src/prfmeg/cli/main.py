"""The `prfmeg` command: the BIDS App, or one of a few tools."""

import argparse
import logging
import sys
from collections.abc import Sequence
from importlib import import_module

from prfmeg import __version__
from prfmeg.cli import bids_app
from prfmeg.errors import PrfmegError

# Each is a module of this package, imported only when it is asked for.
TOOLS = {
    "check": "List what each subject has, and every problem, before any computing.",
    "init": "Draft a config from what a study holds.",
    "plan": "Say what apertures and trials can resolve, before recording.",
    "simulate": "Write a simulated study, with its truth.",
}
EXIT_BAD_INPUT = 1
EXIT_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    logging.basicConfig(format="%(levelname)s: %(message)s")
    try:
        if arguments and arguments[0] in TOOLS:
            return _run_tool(arguments[0], arguments[1:])
        return bids_app.run(*_app_parser().parse_known_args(arguments))
    except (PrfmegError, OSError) as error:
        print(f"prfmeg: {error}", file=sys.stderr)
        return error.exit_code if isinstance(error, bids_app.AppError) else EXIT_BAD_INPUT
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED


def _run_tool(name: str, arguments: list[str]) -> int:
    tool = import_module(f"prfmeg.cli.{name}")
    parser = argparse.ArgumentParser(prog=f"prfmeg {name}", description=TOOLS[name])
    tool.add_arguments(parser)
    return int(tool.run(parser.parse_args(arguments)))


def _app_parser() -> argparse.ArgumentParser:
    tools = "\n".join(f"  prfmeg {name:<10}{about}" for name, about in TOOLS.items())
    parser = argparse.ArgumentParser(
        prog="prfmeg",
        description="Map population receptive fields with fMRI, and carry them to the MEG sensors.",
        epilog=f"Other flags, such as --dry-run, pass to Snakemake.\n\ntools:\n{tools}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("-v", "--version", action="version", version=f"prfmeg {__version__}")
    bids_app.add_arguments(parser)
    return parser
