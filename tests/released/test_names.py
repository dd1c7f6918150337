"""Programs that were written against a release keep working."""

import inspect
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from prfmeg.moved import MOVED

# What the README, the manual and `prfmeg.__all__` of release 0.1 name, and the types of those.
PUBLIC = {
    "prfmeg": "LineStimulus PrfmegError Schedule Stimulus compute_gain fit_bayesian_prf "
    "fit_electrodes fit_erf fit_prf microprobe read_results read_stimulus",
    "prfmeg.bayes.fit": "fit_bayesian_prf",
    "prfmeg.bayes.inversion": "BayesianFit",
    "prfmeg.bayes.posterior": "Posterior",
    "prfmeg.bayes.settings": "InversionSettings",
    "prfmeg.cortex.surface": "Surface",
    "prfmeg.derivatives.bayes": "read_posterior",
    "prfmeg.derivatives.bold": "PreparedBold",
    "prfmeg.derivatives.erf": "read_averages",
    "prfmeg.derivatives.results": "Results read_results",
    "prfmeg.derivatives.ssvef": "read_responses",
    "prfmeg.ephys.fit": "Responses fit_electrodes",
    "prfmeg.ephys.settings": "EphysSettings",
    "prfmeg.ephys.tables": "comparison_tables",
    "prfmeg.erf.analysis": "ErfFit",
    "prfmeg.erf.fit": "fit_erf",
    "prfmeg.erf.weights": "Averages",
    "prfmeg.errors": "PrfmegError",
    "prfmeg.forward.gain": "compute_gain",
    "prfmeg.forward.prediction": "Prediction",
    "prfmeg.microprobing.fit": "Microprobes microprobe",
    "prfmeg.microprobing.settings": "ProbingSettings",
    "prfmeg.prf.comparison": "best_models",
    "prfmeg.prf.fields": "Fields",
    "prfmeg.prf.fit": "PrfFit fit_prf",
    "prfmeg.prf.hrf": "Hrf",
    "prfmeg.prf.line": "LineStimulus",
    "prfmeg.prf.models.base": "SIGMA Model Parameter X Y",
    "prfmeg.prf.run": "Run",
    "prfmeg.ssvef.fit": "sensor_r2",
    "prfmeg.ssvef.responses": "Responses",
    "prfmeg.stimulus.schedule": "BLANK Schedule",
    "prfmeg.stimulus.settings": "ImageSettings",
    "prfmeg.stimulus.stimulus": "Stimulus",
    "prfmeg.study.apertures": "read_stimulus",
}
# Every function, class, method and constant of that release. `=` marks an argument with a default.
RELEASED = dict(
    line.split(": ") for line in (Path(__file__).parent / "names-0.1.txt").read_text().splitlines()
)


def python(code, *flags):
    return subprocess.run([sys.executable, *flags, "-c", code], capture_output=True, text=True)


def test_public_names_import_from_where_they_did_with_no_warning():
    lines = [f"from {home} import {', '.join(names.split())}" for home, names in PUBLIC.items()]
    strict = "import warnings; warnings.filterwarnings('error', 'prfmeg.* has moved')"
    done = python("\n".join([strict, *lines]))
    assert done.returncode == 0, done.stderr


def calls_that_break(value, arguments):
    """Bind the fewest and the most arguments that the release took, by place and by name."""
    placed, _, named = (part.replace(",", " ").split() for part in arguments.partition("*"))
    signature = inspect.signature(value)
    if next(iter(signature.parameters), None) == "self":
        signature = signature.replace(parameters=list(signature.parameters.values())[1:])
    names = [name.rstrip("=") for name in placed]
    try:
        signature.bind(**{name: 0 for name in placed + named if "=" not in name})
        signature.bind(*names, **{name.rstrip("="): 0 for name in named})
    except TypeError as error:
        return str(error)
    return "" if list(signature.parameters)[: len(names)] == names else "arguments were reordered"


@pytest.mark.filterwarnings("ignore:prfmeg.* has moved")
def test_every_released_name_still_takes_its_arguments():
    broken = {}
    for home, entries in RELEASED.items():
        for name, bracket, arguments in (entry.partition("(") for entry in entries.split("; ")):
            try:
                value = reduce(getattr, name.split("."), import_module(home))
            except (AttributeError, ImportError) as error:
                broken[f"{home}:{name}"] = str(error)
                continue
            if bracket and (cause := calls_that_break(value, arguments[:-1])):
                broken[f"{home}:{name}"] = cause
    assert broken == {}


def test_a_changed_signature_is_noticed():
    assert not calls_that_break(lambda a, b=0, c=0, *, d=0: None, "a, b=, *, d=")
    assert calls_that_break(lambda a, b: None, "a, b=")
    assert calls_that_break(lambda b, a: None, "a, b")
    assert calls_that_break(lambda a: None, "a, *, d=")


@pytest.mark.parametrize(
    ("old", "name", "home", "new_name"),
    [
        ("study.text", "read_table", "study.files.text", "read_table"),
        ("study.meg", "MegTask", "study.meg.task", "MegTask"),
        ("study.voltage", "Recording", "study.ephys.voltage", "VoltageFile"),
        ("erf.weights", "Design", "erf.weights", "LeastSquares"),
    ],
)
def test_a_moved_name_is_the_same_object_and_says_where_it_went(old, name, home, new_name):
    with pytest.warns(DeprecationWarning, match=f"moved to prfmeg.{home}"):
        found = getattr(import_module(f"prfmeg.{old}"), name)
    assert found is getattr(import_module(f"prfmeg.{home}"), new_name)
    with pytest.raises(AttributeError):
        _ = sys.modules[f"prfmeg.{old}"].no_such_name


def test_a_script_is_warned_at_its_own_line():
    assert "<string>:1: DeprecationWarning" in python("import prfmeg.study.text").stderr


def test_no_new_home_has_itself_moved():
    assert set(MOVED.values()) & set(MOVED) == set()
