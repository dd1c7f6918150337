import re
import shutil
import subprocess
import sys

import pytest

from prfmeg.resources import PIPELINE_DIR
from workflow import fingerprints

FILES = {
    "scripts/script.py": "import job\ndef main():\n    from prfmeg.part import used",
    "scripts/job.py": "h = 1",
    "prfmeg/__init__.py": "",
    "prfmeg/part/__init__.py": "p = 1",
    "prfmeg/part/catalog.yaml": "a: 1",
    "prfmeg/part/used.py": "from .deep import f\nif TYPE_CHECKING:\n    import prfmeg.other",
    "prfmeg/part/deep.py": "from prfmeg.resources import RESOURCES_DIR\ndef f():\n return 'areas'",
    "prfmeg/other.py": "g = 1",
    "resources/areas/atlas.yaml": "V1: 1",
    "resources/demo/study.yaml": "seed: 1",
}
DEEP = FILES["prfmeg/part/deep.py"]


def fingerprint_of(folder, monkeypatch, changes=()):
    for name, source in (FILES | dict(changes)).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(source)
    monkeypatch.setattr(fingerprints, "_SOURCE_DIR", folder)
    monkeypatch.setattr(fingerprints, "RESOURCES_DIR", folder / "resources")
    try:
        return fingerprints.code_fingerprint(folder / "scripts" / "script.py")
    finally:
        fingerprints._files_run_by.cache_clear()


@pytest.mark.parametrize(
    ("name", "source", "counts"),
    [
        ("prfmeg/part/deep.py", DEEP.replace("return", "return 2 *"), True),
        ("prfmeg/part/deep.py", DEEP.replace(" return", " return  ") + "  # A comment.", False),
        ("prfmeg/part/deep.py", '"""Of it."""\n' + DEEP.replace("():", '():\n """Of f."""'), False),
        ("prfmeg/part/__init__.py", "p = 2", True),
        ("prfmeg/__init__.py", "p = 2", True),
        ("prfmeg/part/catalog.yaml", "a: 2", True),
        ("prfmeg/part/catalog.yaml", "a: 1  # A comment.", False),
        ("scripts/job.py", "h = 1.0", True),
        ("resources/areas/atlas.yaml", "V1: 2", True),
        ("resources/demo/study.yaml", "seed: 2", False),
        ("prfmeg/other.py", "g = 2", False),
    ],
)
def test_only_a_change_to_code_that_runs_counts(tmp_path, monkeypatch, name, source, counts):
    first = fingerprint_of(tmp_path / "first", monkeypatch)
    assert (fingerprint_of(tmp_path / "second", monkeypatch, {name: source}) != first) == counts


def test_the_prf_fit_follows_the_catalog_and_job_py_but_no_meg_code(monkeypatch):
    read, real = [], fingerprints._read_module
    monkeypatch.setattr(fingerprints, "_read_module", lambda path: read.append(path) or real(path))
    fingerprints._job_fingerprint.__wrapped__("fit_prf", frozenset(["prf"]))
    names = {path.relative_to(PIPELINE_DIR).as_posix() for path in read}
    assert {"scripts/job.py", "src/prfmeg/derivatives/catalog/__init__.py"} <= names
    assert not [name for name in names if re.search("/(erf|ssvef|forward|report)/", name)]


def test_every_python_gives_the_same_fingerprint():
    pythons = filter(None, (shutil.which(f"python3.{minor}") for minor in range(11, 15)))
    source = (PIPELINE_DIR / "workflow" / "fingerprints.py").read_text()
    spell = source[source.index("def _spell") : source.index("def _imports")]
    program = f"""import ast, hashlib, pathlib, typing
Any, _NOT_CODE, words = typing.Any, {fingerprints._NOT_CODE}, []
{spell}
for path in sorted(pathlib.Path("src").rglob("*.py")):
    _spell(ast.parse(path.read_bytes()), words)
print(hashlib.sha256(str(words).encode()).hexdigest())"""
    others = [path for path in pythons if not path.endswith(f"3.{sys.version_info.minor}")]
    others = [path for path in others if not subprocess.run([path, "-V"]).returncode]
    if not others:
        pytest.skip("No other Python from 3.11 to 3.14 is on the PATH")
    commands = ([python, "-c", program] for python in (sys.executable, *others))
    assert len({subprocess.check_output(words, cwd=PIPELINE_DIR) for words in commands}) == 1


def test_each_rule_hashes_the_script_that_it_runs():
    for rules in (PIPELINE_DIR / "workflow" / "rules").glob("*.smk"):
        for rule in re.split(r"^ *rule\b", rules.read_text(), flags=re.MULTILINE)[1:]:
            hashed = re.findall(r'study\.params\(\s*"(\w+)"', rule)
            assert hashed == re.findall(r"scripts/(\w+)\.py", rule), rule
