"""`prfmeg BIDS_DIR OUTPUT_DIR participant|group`: the workflow, run as a BIDS App."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from prfmeg.cli.options import add_participant_label
from prfmeg.errors import PrfmegError
from prfmeg.resources import PIPELINE_DIR, STUDY_CONFIG

if TYPE_CHECKING:
    from prfmeg.config.schema import Config

# The codes of the BIDS App specification, and of sysexits.h.
EXIT_INVALID_DATASET = 16
EXIT_NO_SUCH_DATA = 18
EXIT_USAGE = 64
EXIT_NO_INPUT = 66
EXIT_CANNOT_CREATE = 73

_DRY_RUN_FLAGS = {"-n", "--dry-run", "--dryrun"}


class AppError(PrfmegError):
    """An error with an exit code of its own."""

    def __init__(self, message: str, exit_code: int) -> None:
        super().__init__(message)
        self.exit_code = exit_code


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command line."""
    parser.add_argument("bids_dir", type=Path, help="the BIDS study")
    parser.add_argument("output_dir", type=Path, help="where the results go")
    parser.add_argument("analysis_level", choices=["participant", "group"])
    add_participant_label(parser, "analyse")
    parser.add_argument(
        "--config",
        "--configfile",
        type=Path,
        metavar="FILE",
        help=f"the study's config (default: BIDS_DIR/{STUDY_CONFIG})",
    )
    parser.add_argument("-c", "--cores", metavar="N", help="cores to use (default: all allowed)")


def run(args: argparse.Namespace, snakemake_flags: list[str]) -> int:
    """Run the workflow, and return its exit code."""
    from prfmeg.derivatives.writer import WORK_FOLDER

    config, targets = _config_and_targets(args)
    assert config.output_dir is not None
    if _DRY_RUN_FLAGS & set(snakemake_flags) and not config.output_dir.exists():
        with tempfile.TemporaryDirectory() as folder:
            return _snakemake(config, targets, Path(folder), args.cores, snakemake_flags)
    return _snakemake(config, targets, config.output_dir / WORK_FOLDER, args.cores, snakemake_flags)


@contextmanager
def _exit_with(code: int) -> Iterator[None]:
    try:
        yield
    except (PrfmegError, OSError) as error:
        raise AppError(str(error), code) from error


def _config_and_targets(args: argparse.Namespace) -> tuple["Config", list[str]]:
    from prfmeg.config.load import load_config
    from prfmeg.study.index import index_study

    bids_dir = args.bids_dir.expanduser().absolute()
    if not bids_dir.is_dir():
        raise AppError(f"{bids_dir}: there is no such folder.", EXIT_NO_INPUT)
    if not any(bids_dir.glob("sub-*")):
        raise AppError(
            f"{bids_dir}: is no BIDS study; it has no sub-* folder.", EXIT_INVALID_DATASET
        )
    if args.config is None and not (bids_dir / STUDY_CONFIG).is_file():
        message = f"Give --config study.yaml. To draft one: prfmeg init {bids_dir} -o study.yaml"
        raise AppError(message, EXIT_USAGE)
    files = [args.config or bids_dir / STUDY_CONFIG]
    folders = {
        "bids_dir": str(bids_dir),
        "output_dir": str(args.output_dir.expanduser().absolute()),
    }
    chosen = {"subjects": args.participant_label} if args.participant_label else {}
    with _exit_with(EXIT_USAGE):
        config = load_config(files, folders | chosen)
    with _exit_with(EXIT_NO_SUCH_DATA):
        if args.analysis_level == "group":
            index_study(config)
            return config, ["group"]
        # The workflow sees the whole study, so a subject's results do not depend on who else runs.
        whole_study = load_config(files, folders)
        known = index_study(whole_study)
        if set(config.subjects or ()) <= set(known):
            return whole_study, [f"sub-{label}" for label in config.subjects or known]
        return config, [f"sub-{label}" for label in index_study(config)]


def _snakemake(
    config: "Config", targets: list[str], work_dir: Path, cores: str | None, flags: list[str]
) -> int:
    from prfmeg.derivatives.dataset import write_config

    with _exit_with(EXIT_CANNOT_CREATE):
        work_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=work_dir, prefix="config-") as folder:
        resolved = Path(folder) / "config.yaml"
        write_config(resolved, config)
        command = [sys.executable, "-m", "snakemake", *targets]
        command += ["--snakefile", str(PIPELINE_DIR / "Snakefile"), "--configfile", str(resolved)]
        command += ["--cores", cores or str(_usable_cores()), "--directory", str(work_dir)]
        command += ["--workflow-profile", str(PIPELINE_DIR / "workflow" / "profiles" / "default")]
        # The home folder may be read-only, as in a container or on a compute node.
        caches = {"XDG_CACHE_HOME": str(work_dir / "cache")}
        environment = os.environ if os.access(Path.home(), os.W_OK) else caches | os.environ
        return subprocess.run([*command, *flags], env=environment).returncode


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
