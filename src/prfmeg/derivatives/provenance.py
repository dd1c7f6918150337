"""Notes what a job depends on while it runs."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prfmeg.config.schema import Config
from prfmeg.derivatives.checksums import Checksums
from prfmeg.derivatives.ledger import Ledger, differences, folder_of, setting
from prfmeg.derivatives.places import BESIDE_FMRIPREP, Places
from prfmeg.derivatives.records import Record, digest, records_behind
from prfmeg.errors import InputError, PrfmegError
from prfmeg.resources import PIPELINE_DIR, RESOURCES_DIR

# MNE-BIDS opens it with each recording, for nothing that we use. It grows with each new subject.
_PARTICIPANTS = "bids:raw:participants.tsv"
# A study may keep the installation in its own `code/`.
_SOFTWARE = tuple(
    f"{folder}/"
    for folder in (sys.prefix, Path(__file__).parents[1], PIPELINE_DIR / "scripts", RESOURCES_DIR)
    if folder != "/usr"
)


def wanted_record(rule: str, job: Any, declared: Mapping[str, Any], places: Places) -> Record:
    """Describe a job of Snakemake's before it runs. `declared` is what `study.params` gave it."""
    params = {name: value for name, value in job.params.items() if name != "job"}
    return Record(
        rule,
        places.name(job.log[0]),
        started=0,
        inputs=[*dict.fromkeys([*map(places.name, job.input), *declared["files"]])],
        outputs=[places.name(path) for path in job.output],
        script=declared["script"],
        code=declared["code"],
        settings=declared["config"],
        plan=declared["digests"],
        params=places.portable(params) if params else {},
    )


def note_inputs(record: Record, ledger: Ledger, names: Iterable[str]) -> None:
    """Add the present content of these files to a record."""
    for name in names:
        if maker := ledger.maker(name):
            if ledger.checksums.of(name) != maker.written[name]:
                cause = f"is not the file that {maker.rule} wrote. Run prfmeg again."
                raise InputError(ledger.places.path(name), cause)
            record.made_from[name] = maker.digest
        else:
            record.sha256[name] = ledger.checksums.of(name)


@contextmanager
def noting_reads(record: Record, ledger: Ledger) -> Iterator[None]:
    """Add to a record the results and the study's files that are opened but were not declared."""
    opened: set[Any] = set()

    def listen(event: str, arguments: tuple) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            opened.add(arguments[0])

    sys.addaudithook(listen)
    yield
    for path in sorted({os.path.abspath(os.fsdecode(path)) for path in list(opened)}):  # noqa: PTH100
        name = ledger.places.name(path)
        if maker := ledger.maker(name):
            is_new = maker.log != record.log and maker.digest not in record.made_from.values()
        else:
            is_new = name not in record.sha256 and _is_of_study(name, path)
            is_new &= name != _PARTICIPANTS or folder_of(record.log) == "group"
        is_left = folder_of(name) and not name.endswith((".json", ".log"))
        if is_left and (is_new or not maker) and name not in record.inputs:
            _refuse_if_superseded(name, ledger)
        if is_new:
            record.undeclared.append(name)
            note_inputs(record, ledger, [name])


def _refuse_if_superseded(name: str, ledger: Ledger) -> None:
    path = ledger.places.root / name
    if path.is_file() and (reason := ledger.why_superseded(name)):
        raise InputError(path, f"was read, but is out of date, as {reason}. Move it away.")


def _is_of_study(name: str, path: str) -> bool:
    is_named = name.startswith("bids:") and not name.startswith(BESIDE_FMRIPREP)
    is_hidden = "/." in name or ":." in name
    return is_named and not is_hidden and not path.startswith(_SOFTWARE) and Path(path).is_file()


def note_outputs(record: Record, ledger: Ledger, names: list[str]) -> None:
    """Finish the record of a job whose outputs are in place."""
    record.stamps = ledger.checksums.stamps(record)
    fresh = Checksums(ledger.places)
    record.outputs, record.written = names, {name: fresh.of(name) for name in names}
    record.stamps |= fresh.stamps(Record("", "", 0, written=record.written))
    contents = (f"{name} {content}" for name, content in sorted(record.written.items()))
    record.digest = digest([*contents, *ledger.places.portable(record.warnings)])
    record.status = "done"


def check_analysed_alike(ledger: Ledger, inputs: list[str], config: Config) -> None:
    """Refuse results for the group that were not all made with the settings of this config."""
    for folder in dict.fromkeys(map(folder_of, inputs)):
        if not folder.startswith("sub-"):
            continue
        values = ledger.places.portable(config.for_subject(folder).model_dump(mode="json"))
        for record in records_behind(list(ledger.records(folder).values()), inputs):
            wanted = {key: setting(values, key) for key in record.settings}
            for key, old, new in differences(record.settings, wanted):
                raise PrfmegError(
                    f"{folder} was analysed with {key} = {old}, but the group's is {new}. Subjects "
                    f"that were analysed differently are not pooled: run {folder} with this config."
                )
