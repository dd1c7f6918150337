"""What every script shares: its settings and plan, its log, its record, and how it fails."""

import atexit
import gc
import json
import logging
import os
import re
import resource
import sys
import time
import traceback
from collections.abc import Callable, Iterable
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel
from threadpoolctl import threadpool_limits

from prfmeg.config.schema import Config
from prfmeg.derivatives import provenance
from prfmeg.derivatives.ledger import Ledger
from prfmeg.derivatives.locks import Locks
from prfmeg.derivatives.places import Places
from prfmeg.derivatives.records import Record, records_behind
from prfmeg.derivatives.results import Results, results_among
from prfmeg.derivatives.writer import WORK_FOLDER, Outputs
from prfmeg.errors import PrfmegError
from prfmeg.study.plan import MegPlan, Part, SubjectPlan

Model = TypeVar("Model", bound=BaseModel)
logger = logging.getLogger("prfmeg")


class Job:
    """One job, as its script sees it.

    `config` and `plan` hold only what the rule declares in `study.params`, so that a script cannot
    use a setting whose change would leave its results stale.
    """

    def __init__(self, snakemake: Any) -> None:
        self._snakemake = snakemake
        self._declared = json.loads(snakemake.params.job)
        self.root = Path(snakemake.config["output_dir"])
        config = Config.model_validate(snakemake.config)
        self.ledger = Ledger(Places.of(config))
        first_output = self.name_of(snakemake.output[0])
        self.stem: str = snakemake.wildcards.get("stem") or re.split(r"[_.]", first_output)[0]
        self.subject: str | None = self._declared["subject"]
        self.threads: int = snakemake.threads
        self.params = snakemake.params
        self.wildcards = snakemake.wildcards
        config = config.for_subject(self.subject) if self.subject else config
        self.config = _keep_only(config, self._declared["config"])
        self.log = Path(snakemake.log[0])
        self.record = provenance.wanted_record(
            snakemake.rule, snakemake, self._declared, self.ledger.places
        )
        self.sources = self.record.inputs
        about = {"Sources": self.sources, "Settings": self._declared["config"]}
        staging = self.root / WORK_FOLDER / "staging" / self.log.stem
        self.out = Outputs(self.root, self.stem, staging, about)

    @cached_property
    def plan(self) -> SubjectPlan:
        """The declared parts of the subject's plan."""
        parts = {"subject": self.subject, **self._declared["plan"]}
        return _keep_only(SubjectPlan.model_validate(parts), parts)

    @property
    def meg(self) -> MegPlan:
        """The plan of the MEG task that this job belongs to."""
        plan: MegPlan = getattr(self.plan, self._declared["analysis"])
        return plan

    def input(self, name: str) -> Path:
        """Return the one file of a named input."""
        (path,) = self.inputs(name)
        return path

    def inputs(self, name: str) -> list[Path]:
        """Return the files of a named input, which may be none."""
        files = self._snakemake.input.get(name, [])
        return [Path(file) for file in ([files] if isinstance(files, str) else files)]

    def by_subject(self, name: str) -> dict[str, Path]:
        """Return a named input that has one file for each subject."""
        return {path.name.split("_")[0].removeprefix("sub-"): path for path in self.inputs(name)}

    def shard(self, n_units: int, block_size: int) -> slice:
        """Return this job's units. Shards are whole blocks, so their number changes no result."""
        number, count = map(int, self.wildcards.shard.split("of"))
        n_blocks = -(-n_units // block_size)
        first, last = (n_blocks * edge // count * block_size for edge in (number - 1, number))
        return slice(min(first, n_units), min(last, n_units))

    def write_work(self, arrays: dict[str, Any]) -> None:
        """Write the rule's one output in the work folder. `formats.read_arrays` reads it."""
        self.out.work(Path(self._snakemake.output[0]), arrays)

    def records(self, folder: str) -> list[Record]:
        """Return the records of the jobs of `sub-<label>` or `group` that led to this job."""
        records = records_behind(list(self.ledger.records(folder).values()), self.sources)
        self.record.made_from |= {record.outputs[0]: record.digest for record in records}
        return records

    def results(self, folder: str) -> Results:
        """Return what those jobs wrote, and nothing that an earlier config left behind."""
        written = (name for record in self.records(folder) for name in record.outputs)
        files = (self.root / name for name in written if not name.startswith(WORK_FOLDER))
        return results_among(self.root / folder, files)

    def name_of(self, file: str | Path) -> str:
        """Return a path as records hold it."""
        return self.ledger.places.name(file)

    def check_plan(self) -> None:
        """Stop with the problems that indexing found in the declared parts."""
        parts = [getattr(self.plan, name) for name in self._declared["plan"]]
        problems = [text for part in parts if isinstance(part, Part) for text in part.problems]
        if problems:
            raise PrfmegError("\n".join(dict.fromkeys(problems)))


def _keep_only(model: Model, keys: Iterable[str]) -> Model:
    """Copy a model without the fields that the dotted `keys` do not name."""
    inner: dict[str, list[str]] = {}
    for key in keys:
        name, _, rest = key.partition(".")
        inner.setdefault(name, []).append(rest)
    kept = model.model_copy()
    for name, value in model:
        if name not in inner:
            del kept.__dict__[name]
        elif all(inner[name]) and isinstance(value, BaseModel):
            kept.__dict__[name] = _keep_only(value, inner[name])
        elif all(inner[name]) and isinstance(value, dict):
            kept.__dict__[name] = {key: value[key] for key in inner[name] if key in value}
    return kept


def run(main: Callable[[Job], None]) -> None:
    """Run a script's `main`. All output goes to the log; a failure is one short message."""
    # Looking for garbage among what was imported takes a third of a second, mostly at the exit.
    gc.freeze()
    atexit.register(gc.freeze)
    snakemake = sys.modules["__main__"].snakemake
    _limit_threads(snakemake.threads)
    # After a run was killed, its job may still be at work.
    with suppress(OSError):
        Locks(Path(snakemake.config["output_dir"]), "jobs").take(
            Path(snakemake.log[0]).name, wait=True
        )
    job = Job(snakemake)
    record, declared = job.record, job.record.outputs
    record.started, record.threads = time.time(), job.threads
    record.requested_memory_mb = snakemake.resources.get("mem_mb")
    try:
        if job.subject is None:
            config = Config.model_validate(snakemake.config)
            provenance.check_analysed_alike(job.ledger, job.sources, config)
        if _keep_earlier_outputs(job):
            return
        record.outputs = []
        record.write(job.root)
        provenance.note_inputs(record, job.ledger, record.inputs)
        with provenance.noting_reads(record, job.ledger):
            _run_logged(main, job, record)
        if missing := set(declared) - set(job.out.names):
            raise RuntimeError(f"The script did not write {', '.join(sorted(missing))}.")
        job.out.commit(last=declared)
        provenance.note_outputs(record, job.ledger, job.out.names)
        _measure(record)
        record.write(job.root)
    except Exception as error:
        _fail(job, record, error)


def _limit_threads(threads: int) -> None:
    # Threads share blocks of fixed size. Threads inside BLAS would change the last digits.
    os.environ["PRFMEG_THREADS"] = str(threads)
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    threadpool_limits(1)


def _keep_earlier_outputs(job: Job) -> bool:
    """Do nothing if the jobs before this one ran again, but gave what they had given."""
    ledger = job.ledger
    done = ledger.record(job.record.log)
    if done is None or ledger.why_different(done, job.record) or ledger.why_not_whole(done):
        return False
    done.superseded, done.stamps = "", ledger.checksums.stamps(done)
    done.write(job.root)
    print(f"{'':9} {job.log.stem}: its inputs are as before, so its results stay.", file=sys.stderr)
    return True


class _WarningCollector(logging.Handler):
    def __init__(self, messages: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._messages = messages

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self._messages:
            self._messages.append(record.getMessage())


def _run_logged(main: Callable[[Job], None], job: Job, record: Record) -> None:
    with job.log.open("w", encoding="utf-8", buffering=1) as log:
        logging.basicConfig(stream=log, format="%(asctime)s %(levelname)s %(message)s", force=True)
        logging.captureWarnings(True)
        logger.setLevel(logging.INFO)
        logger.addHandler(_WarningCollector(record.warnings))
        terminal = logging.StreamHandler(sys.stderr)
        terminal.setFormatter(logging.Formatter(f"{'':9} {Path(job.stem).name}: %(message)s"))
        logging.getLogger("prfmeg.progress").addHandler(terminal)
        with redirect_stdout(log), redirect_stderr(log):
            job.check_plan()
            main(job)


def _measure(record: Record) -> None:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    record.peak_memory_mb = round(usage.ru_maxrss * bytes_per_unit / 1e6)
    record.cpu_seconds = round(usage.ru_utime + usage.ru_stime, 1)
    record.seconds = round(time.time() - record.started, 1)


def _fail(job: Job, record: Record, error: Exception) -> None:
    job.out.discard()
    record.status, record.outputs, record.error = "failed", [], _explain(error, job)
    _measure(record)
    details = "" if isinstance(error, PrfmegError) else traceback.format_exc()
    with suppress(OSError):  # The disk may be full.
        record.write(job.root)
        with job.log.open("a", encoding="utf-8") as log:
            log.write(f"{details}{record.error}\n")
    sys.exit(f"\nprfmeg: {record.rule} stopped. {record.error}\n")


def _explain(error: Exception, job: Job) -> str:
    if isinstance(error, PrfmegError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{job.stem}: ran out of memory."
    if isinstance(error, OSError) and error.errno:
        return f"{error.filename or job.root / job.stem}: {os.strerror(error.errno)}."
    return f"{job.stem}: unexpected {type(error).__name__}: {error}. Details are in {job.log}."
