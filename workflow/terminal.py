"""A line for each job in the terminal. Snakemake's own log file still gets everything."""

import logging
import sys
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent


class _LineForEachJob(logging.Filter):
    """Passes warnings, and stands in for Snakemake's paragraphs about jobs."""

    def __init__(self) -> None:
        super().__init__()
        self._progress = ""

    def filter(self, record: logging.LogRecord) -> bool:
        details: dict[str, Any] = vars(record)
        match details.get("event"):
            case LogEvent.PROGRESS:
                self._progress = f"{details['done']}/{details['total']}"
                if details["done"] == details["total"]:
                    print(f"[{self._progress:>7}] done", file=sys.stderr, flush=True)
            case LogEvent.JOB_INFO if details["log"]:
                wildcards = [value.rpartition("/")[2] for value in details["wildcards"].values()]
                name = " ".join([details["rule_name"], *wildcards])
                print(f"[{self._progress or 'start':>7}] {name}", file=sys.stderr, flush=True)
            case LogEvent.JOB_ERROR:
                # An executor's message tells why a cluster stopped the job.
                words = [f"[ failed] {details['rule_name']}:", details["rule_msg"], *details["log"]]
                print(*filter(None, words), file=sys.stderr, flush=True)
            case _:
                return record.levelno >= logging.WARNING and not _is_script_exit(record)
        return False


def _is_script_exit(record: logging.LogRecord) -> bool:
    """A script has said why it stopped, so Snakemake's note of its exit code adds nothing."""
    return "CalledProcessError in file" in str(record.msg)


def quieten() -> None:
    """Shorten what Snakemake prints from here on."""
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(_LineForEachJob())
