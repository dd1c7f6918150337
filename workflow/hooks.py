"""What happens before the first job and after the last."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from prfmeg.derivatives.dataset import describe_dataset, save_run
from prfmeg.derivatives.ledger import Ledger
from prfmeg.derivatives.records import read_records
from prfmeg.derivatives.writer import WORK_FOLDER
from prfmeg.errors import PrfmegError
from prfmeg.report.outdated import mark_out_of_date
from prfmeg.report.summary import closing_summary
from workflow.study import LEFT_OUT_VARIABLE, Study
from workflow.terminal import quieten


class Hooks:
    """The `onstart`, `onsuccess` and `onerror` of one run."""

    def __init__(self, study: Study, workflow: Any) -> None:
        self._study, self._workflow = study, workflow
        self._started = time.time()
        self._saved_config: Path | None = None

    def start(self) -> None:
        """Describe the output tree, and save what this run was given."""
        study = self._study
        assert study.config.bids_dir is not None
        describe_dataset(study.root, study.config.bids_dir)
        self._saved_config = save_run(study.root, study.config)
        study.index.save()
        if not self._workflow.output_settings.verbose:
            quieten()
        if self._workflow.non_local_exec:
            # Jobs inherit this. Snakemake needs a cache, and home may be read-only on the nodes.
            os.environ.setdefault("XDG_CACHE_HOME", str(study.root / WORK_FOLDER / "cache"))

    def succeed(self) -> None:
        """Say where the results are and what they show."""
        print(closing_summary(self._study.root, self._started), file=sys.stderr)
        self._mark_old_pages()

    def _mark_old_pages(self) -> None:
        """A page that this run outdated, and did not make anew, must not say that all is fine."""
        ledger = Ledger(self._study.places)
        for name in (*(f"sub-{label}" for label in self._study.index.subjects), "group"):
            page = self._study.root / f"{name}.html"
            with suppress(OSError, PrfmegError):  # It may be missing, or read-only.
                is_old = page.stat().st_mtime < self._started
                if is_old and (reason := ledger.why_superseded(page.name) or self._problems(name)):
                    mark_out_of_date(page, reason)

    def fail(self) -> None:
        """Make the group results of those who finished, and repeat what stopped the others."""
        subjects = self._study.index.subjects
        failed = {label: text for label in subjects if (text := self._problems(f"sub-{label}"))}
        group_problems = self._problems("group")
        if failed and self._wants_group():
            ledger = Ledger(self._study.places)
            unfinished = {
                label: "The analysis did not finish."
                for label in subjects
                if not ledger.maker(page := f"sub-{label}.html") or ledger.why_superseded(page)
            }
            if len(unfinished | failed) < len(subjects):
                self._run_group_without(unfinished | failed)
        self.succeed()
        for label, text in failed.items():
            print(f"FAILED sub-{label}: {text}", file=sys.stderr)
        if group_problems:
            print(f"FAILED group: {group_problems}", file=sys.stderr)

    def _problems(self, folder: str) -> str:
        records = read_records(self._study.root, folder)
        problems = [record.problem for record in records if record.started >= self._started]
        return "\n".join(dict.fromkeys(filter(None, problems)))

    def _wants_group(self) -> bool:
        targets = set(self._workflow.dag_settings.targets)
        return not targets or bool(targets & {"all", "group"})

    def _run_group_without(self, left_out: dict[str, str]) -> None:
        # Snakemake never starts a job with a failed input, so a second run makes the group's files.
        rules = [rule.name for rule in self._workflow.rules if rule.name.startswith("group")]
        command = [sys.executable, "-m", "snakemake", "group", "--quiet", "all", "--cores", "1"]
        command += ["--snakefile", self._workflow.main_snakefile, "--nolock", "--no-hooks"]
        command += ["--configfile", str(self._saved_config), "--allowed-rules", *rules]
        subprocess.run(command, env=os.environ | {LEFT_OUT_VARIABLE: json.dumps(left_out)})
