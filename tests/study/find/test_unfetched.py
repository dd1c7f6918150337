"""No file that DataLad has not fetched is passed over in silence."""

import os
import shutil

from prfmeg.config.load import load_config
from prfmeg.errors import PrfmegError
from prfmeg.study.index import index_study
from prfmeg.study.plan import Part


def said_of(config):
    try:
        plan = index_study(config)["01"]
    except PrfmegError as error:
        return str(error)
    problems = [text for _, part in plan if isinstance(part, Part) for text in part.problems]
    return " ".join([*plan.notes, *problems])


def test_each_file_of_a_plan_is_named_when_it_is_a_broken_link(tiny_study, tmp_path):
    study = shutil.copytree(tiny_study, tmp_path / "study", copy_function=os.symlink)
    config = load_config([study / "code/prfmeg.yaml"], {"bids_dir": study, "subjects": ["01"]})
    files = index_study(config)["01"].files(images=False)
    assert {"inner_skull.surf", "lh.white"} <= {path.name for path in files}
    assert "link" not in said_of(config)
    silent = []
    for path in files:
        target = path.readlink()
        path.unlink()
        path.symlink_to("../.git/annex/objects/absent")
        if path.name not in said_of(config):
            silent.append(path.name)
        path.unlink()
        path.symlink_to(target)
    assert not silent, silent
