from prfmeg.config.stimuli import StimulusSettings
from prfmeg.study.stimuli.events import read_schedule
from tests.study.trees import EVENTS, MEG, RUN, problems, stimuli


def test_a_stack_for_each_run(tree):
    tree.add("stimuli/01/run1.mat", "stimuli/01/run2.mat")
    bold = tree.plan(stimuli=stimuli(bars={"apertures": "stimuli/{subject}/run{run}.mat"})).bold
    assert [run.stimulus.apertures.name for run in bold.runs] == ["run1.mat", "run2.mat"]
    plan = tree.plan(stimuli=stimuli(bars={"apertures": "stimuli/{session}.mat"}))
    assert "holds {session}; here it may hold {subject} {task} {run}" in problems(plan)


def test_a_folder_of_frames_is_in_natural_order(tree):
    tree.add(*(f"stimuli/frames/{name}" for name in ("f10.png", "f2.PNG", "._f2.png", "Thumbs.db")))
    files = tree.plan(stimuli=stimuli(bars={"apertures": "stimuli/frames"})).bold.runs[0].stimulus
    assert list(files.images) == ["f2.PNG", "f10.png"]


def test_runs_share_one_list_of_the_images_that_events_name(tree):
    header = "onset\tduration\ttrial_type\tstim_file\n0\t1\tblank\tnone.png\n"
    tree.add(f"{MEG}_events.tsv", text=header + "1\t1\tbar\ts\\10.png\n")
    tree.add(f"{MEG[:-1]}2_events.tsv", text=header + "1\t1\tbar\ts/2.PNG\n")
    tree.add("stimuli/s/10.png", "stimuli/s/2.png")
    for run in tree.plan(stimuli=stimuli(flash={})).erf.runs:
        assert [path.name for path in run.stimulus.images.values()] == ["2.png", "10.png"]
    tree.remove("stimuli/s/10.png")
    assert "s/10.png: is missing" in problems(tree.plan(stimuli=stimuli(flash={})))


def test_events_may_name_their_stack(tree):
    text = "onset\tduration\tstim_file\tstim_file_index\n0\t1\tbars.npy\t1\n"
    tree.add("task-bars_events.tsv", text=text)
    run = tree.plan(stimuli=stimuli(bars={})).bold.runs[1]
    assert run.stimulus.apertures == tree.root / "stimuli/bars.npy"
    tree.add("task-bars_events.tsv", text=text + "1\t1\trings.npy\t1\n")
    assert "counts into both" in problems(tree.plan())


def test_fmri_events_that_would_mislead(tree):
    tree.add(f"sub-01/func/{RUN}_events.tsv", text=EVENTS)
    assert "run-02_events.tsv: is missing or names no apertures" in problems(tree.plan())
    tree.add("task-bars_events.tsv", text=EVENTS.replace("1\tbar", "0\tbar"))
    assert "duration of 0" in problems(tree.plan())


def test_a_sound_among_the_images_is_no_aperture(tree):
    text = "onset\tduration\tstim_file\n0\t1\tcue.WAV\n1\t1\ta.png\n"
    tree.add(f"{MEG}_events.tsv", f"{MEG[:-1]}2_events.tsv", text=text).add("stimuli/a.png")
    plan = tree.plan(stimuli=stimuli(flash={}))
    assert not problems(plan)
    assert list(read_schedule(plan.erf.runs[0].stimulus, StimulusSettings()).onset_s) == [1]
