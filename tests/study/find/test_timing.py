import pytest

from tests.study.trees import FUNC, RUN, problems


def test_start_time_comes_from_any_sidecar_of_the_run(tree):
    volume = f"{FUNC}/{RUN}_space-T1w_desc-preproc_bold"
    tree.add(f"{volume}.nii.gz").add(f"{volume}.json", text={"StartTime": "0,7"})
    assert [run.start_time_s for run in tree.plan().bold.runs] == [0.7, None]


@pytest.mark.parametrize(
    ("sidecar", "message"),
    [
        ({"RepetitionTime": 2}, "RepetitionTime is 1.5 s, but 2 s in"),
        ({"RepetitionTime": 1500}, "must be in seconds"),
        ({"RepetitionTime": [1.5]}, "must be a number"),
        ({"StartTime": 700}, "between 0 and the TR"),
        ('{"Repet', "cannot be read as JSON"),
    ],
)
def test_doubtful_timing_is_a_problem(tree, sidecar, message):
    tree.add(f"{FUNC}/{RUN}_hemi-L_space-fsnative_bold.json", text=sidecar)
    assert message in problems(tree.plan())


@pytest.mark.parametrize(
    "sidecar",
    [
        f"{FUNC}/{RUN}_hemi-R_space-fsnative_bold.json",
        f"{FUNC}/{RUN}_hemi-L_space-fsnative_bold.func.json",
        f"{FUNC}/{RUN}_bold.json",
        f"sub-01/func/{RUN}_bold.json",
    ],
)
def test_a_start_time_of_zero_is_found_wherever_it_is_written(tree, sidecar):
    tree.add(sidecar, text={"StartTime": 0})
    assert [run.start_time_s for run in tree.plan().bold.runs] == [0, None]


@pytest.mark.parametrize(
    ("sidecar", "middle_s"),
    [
        ({"DelayTime": 1.0}, 0.25),
        ({"SliceTiming": [0, 0.2, 0.1, 0, 0.2, 0.1], "DelayTime": 1.3}, 0.15),
        ({"SliceTiming": [1.0, 1.25]}, 1.25),
        ({"SliceTiming": [0, 0.5, 1.0]}, None),
        ({"AcquisitionDuration": 300}, None),
        ({"DelayTime": 1.0, "StartTime": 0.1}, None),
        ({"VolumeTiming": [0, 1, 4, 5], "AcquisitionDuration": 0.8}, 0.4),
    ],
)
def test_a_volume_is_read_in_the_middle_of_its_slices(tree, sidecar, middle_s):
    tree.add(f"sub-01/func/{RUN}_bold.json", text=sidecar)
    run = tree.plan().bold.runs[0]
    assert run.acquisition_middle_s == middle_s
    assert list(run.volume_onsets_s) == sidecar.get("VolumeTiming", [])


@pytest.mark.parametrize(
    "sidecar", [{"DelayTime": 1.5}, {"SliceTiming": [0, 500]}, {"VolumeTiming": [0, 2, 1]}]
)
def test_impossible_acquisition_times_are_a_problem(tree, sidecar):
    tree.add(f"sub-01/func/{RUN}_bold.json", text=sidecar)
    assert f"{next(iter(sidecar))} must" in problems(tree.plan())
