import pytest

from prfmeg.errors import InputError
from prfmeg.simulate.folder import MANIFEST, whole_or_nothing


def write(target, **files):
    with whole_or_nothing(target) as folder:
        for name, text in files.items():
            (folder / name).write_text(text)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST.name)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "dataset_description.json").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        write(tmp_path, a="new")
    with pytest.raises(InputError, match="is a file"):
        write(tmp_path / "dataset_description.json", a="new")
    assert contents(tmp_path) == {"dataset_description.json": "mine"}


def test_an_earlier_simulation_is_replaced_and_added_files_stay(tmp_path):
    study = tmp_path / "study"
    (study / "empty").mkdir(parents=True)
    write(study, a="old", b="old")
    (study / "results").mkdir()
    (study / "results" / "fit").write_text("mine")
    write(study, a="new")
    write(study, a="newer")
    assert contents(tmp_path) == {"study/a": "newer", "study/results/fit": "mine"}


def test_an_added_file_is_never_overwritten(tmp_path):
    write(tmp_path / "study", a="old")
    (tmp_path / "study" / "b").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        write(tmp_path / "study", a="new", b="new")
    assert contents(tmp_path) == {"study/a": "old", "study/b": "mine"}


@pytest.mark.parametrize("name", ["earlier", "new"])
def test_an_interruption_leaves_everything_as_it_was(tmp_path, name):
    write(tmp_path / "earlier", a="old")
    with pytest.raises(KeyboardInterrupt), whole_or_nothing(tmp_path / name) as folder:
        (folder / "a").write_text("half")
        raise KeyboardInterrupt
    assert [path.name for path in tmp_path.iterdir()] == ["earlier"]
    assert contents(tmp_path) == {"earlier/a": "old"}


def test_the_working_directory_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="while you are in it"):
        write(tmp_path.resolve(), a="new")
