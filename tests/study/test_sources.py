from functools import partial

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.special import ndtr

from prfmeg.config.meg import SensorSettings
from prfmeg.config.mri import AreaSettings
from prfmeg.derivatives.formats import read_table, write_table
from prfmeg.derivatives.forward import read_sources, sources_table
from prfmeg.errors import PrfmegError
from prfmeg.forward.prediction import predict_sensors
from prfmeg.forward.selection import bar_peak
from prfmeg.forward.settings import GainSettings, PredictionSettings, VertexSettings
from prfmeg.legacy.plans import SourceChooser, task_gain
from prfmeg.prf.fields import Fields
from prfmeg.study.anatomy.atlas import read_areas, read_benson
from prfmeg.study.anatomy.head import Head
from prfmeg.study.anatomy.surfaces import read_surfaces
from prfmeg.study.meg.placement import place_runs
from prfmeg.study.meg.shared_sensors import TaskSensors
from prfmeg.study.plan import StimulusFiles
from tests.forward.heads import FSAVERAGE, fsaverage_trans, mne_gain, relative_error
from tests.study.meg_files import make_raw, plan_of, save_run, task_of
from tests.study.mri_files import N, write_mgz, write_subject

ORIGIN = (0, 0, 0.04)
BAR_PEAK = partial(bar_peak, radius_deg=5)
# In degrees: left, right, bottom and top of a patch in the upper right, on a 15 x 10 screen.
PATCH = (1.0, 4.5, 0.5, 2.0)


@pytest.fixture(scope="module")
def setting(tmp_path_factory):
    """A subject, one run that shows an image file, and its gain."""
    folder = tmp_path_factory.mktemp("study")
    anatomy = write_subject(folder / "freesurfer")
    pixels = np.zeros((100, 150), np.uint8)
    pixels[30:45, 85:120] = 255
    Image.fromarray(pixels).save(folder / "patch.png")
    (folder / "shown.tsv").write_text("onset\tduration\tstim_file\n1\t0.5\tpatch.png\n")
    files = StimulusFiles(events=folder / "shown.tsv", images={"patch.png": folder / "patch.png"})
    run = save_run(folder, make_raw(), stimulus=files)
    head, areas = Head(anatomy), read_areas(anatomy, AreaSettings())
    sensors = TaskSensors([run], SensorSettings())
    placements = place_runs(plan_of(run, trans=FSAVERAGE / "fsaverage-trans.fif"), sensors, head)
    gain = task_gain(
        sensors, placements, head, areas, GainSettings(model="sphere", origin_m=ORIGIN)
    )
    return anatomy, areas, gain, task_of(run)


def chooser(setting, prediction=None, masks=(), **vertices):
    anatomy, areas, gain, task = setting
    settings = PredictionSettings(**prediction or {}), VertexSettings(**vertices)
    return SourceChooser(anatomy, areas, gain, task.stimulus, *settings, masks)


def benson_fields(anatomy, space, **columns):
    return Fields("gaussian", read_benson(anatomy, space).assign(gain=1.0, r2=0.5, **columns))


def test_orientation_holds_from_the_image_file_to_the_sensors(setting, tmp_path):
    anatomy, _, gain, task = setting
    chosen = chooser(setting, {"smoothing_fwhm_mm": 0}, max_peak_ratio=None)
    sources, _ = chosen.fitted(benson_fields(anatomy, "fsaverage5"), "fsaverage5", BAR_PEAK)
    write_table(tmp_path / "a_sources.tsv", sources_table(sources))
    sources = read_sources(tmp_path / "a_sources.tsv")
    predicted = predict_sensors(gain, sources, task.stimulus)[:, 0].sum(axis=1)

    white = read_surfaces(anatomy, "white")
    prfs = sources.fields.table[["hemi", "vertex", "area"]].merge(read_benson(anatomy))
    points, normals = (
        np.array([getattr(white[row.hemi], name)[row.vertex] for row in prfs.itertuples()])
        for name in ("points", "normals")
    )
    fields = mne_gain(task.info, fsaverage_trans(), points, normals, ORIGIN)

    def response(x, y):
        left, right, bottom, top = PATCH
        across = ndtr((right - x) / prfs.sigma) - ndtr((left - x) / prfs.sigma)
        up = ndtr((top - y) / prfs.sigma) - ndtr((bottom - y) / prfs.sigma)
        return (2 * np.pi * prfs.sigma**2 * across * up).to_numpy()

    assert relative_error(predicted, fields @ response(prfs.x, prfs.y)) < 0.01
    for u, v in ((prfs.x, prfs.y), (prfs.y, prfs.x)):
        for x, y in ((u, v), (-u, v), (u, -v), (-u, -v)):
            is_truth = x.equals(prfs.x) and y.equals(prfs.y)
            assert is_truth or relative_error(predicted, fields @ response(x, y)) > 0.2
    # The upper right of the visual field lies in the left hemisphere, below the calcarine sulcus.
    early = prfs.area.isin(["V2", "V3"]).to_numpy()
    driven = np.average(points[early], axis=0, weights=response(prfs.x, prfs.y)[early])
    assert driven[0] < 0
    assert driven[2] < points[prfs.area == "V1", 2].mean()


def test_veins_by_mask_and_by_low_mean_bold_are_left_out(setting, tmp_path):
    anatomy = setting[0]
    fields = benson_fields(anatomy, "fsnative")
    is_vein = np.arange(N) % 3 == 0
    dark = fields.with_values({"mean_bold": np.where(is_vein[fields.table.vertex], 600, 1000)})
    masks = [write_mgz(tmp_path / f"{hemi}.veins.mgz", is_vein) for hemi in ("lh", "rh")]
    plain, by_mask, by_level = (
        chosen.fitted(dark, "fsnative", BAR_PEAK)[0].fields.table
        for chosen in (
            chooser(setting),
            chooser(setting, masks=masks),
            chooser(setting, min_mean_bold=0.7),
        )
    )
    pd.testing.assert_frame_equal(by_mask, by_level)
    assert is_vein[plain.vertex].any()
    assert not is_vein[by_mask.vertex].any()
    assert len(by_mask) > 0.55 * len(plain)
    with pytest.raises(PrfmegError, match="scanner's units"):
        chooser(setting, min_mean_bold=0.7).fitted(fields, "fsnative", BAR_PEAK)


def test_the_template_takes_each_area_s_gain_and_leaves_out_areas_that_it_lacks(setting):
    anatomy = setting[0]
    peaks = {"V1": 2.0, "V3": 50.0, "aIPS": 1.0}
    chosen = chooser(setting, {"area_gains": peaks, "area_weighting": True})
    sources, counts = chosen.template(read_benson(anatomy), "fsnative", peaks)
    assert sources.areas == ("V1", "V3") == tuple(counts.area[counts.used])
    np.testing.assert_allclose(BAR_PEAK(sources.fields), [peaks[area] for area in sources.area])
    first = sources.fields.table.iloc[0]
    white = read_surfaces(anatomy, "white")[first.hemi]
    assert sources.weight[0] == pytest.approx(white.vertex_areas[first.vertex] * 1e6)
    with pytest.raises(PrfmegError, match="Did you mean 'V1'"):
        chooser(setting, {"area_gains": {"v1": 1}}).template(read_benson(anatomy), "fsnative", {})


def test_two_lobes_a_vertex_predict_the_sum_of_each_alone(setting):
    anatomy, _, gain, task = setting
    one = benson_fields(anatomy, "fsaverage5")
    other = one.with_values({"x": -one.table.x})
    both = Fields("gaussian", pd.concat([one.table, other.table], ignore_index=True))
    chosen = chooser(setting, {"smoothing_fwhm_mm": 0}, max_peak_ratio=None, min_per_area=1)
    first, second, joint = (
        predict_sensors(gain, chosen.fitted(fields, "fsaverage5", BAR_PEAK)[0], task.stimulus)
        for fields in (one, other, both)
    )
    assert relative_error(joint, first + second) < 1e-9
    with pytest.raises(PrfmegError, match="several rows a vertex"):
        chooser(setting).fitted(both, "fsaverage5", BAR_PEAK)


def test_lobes_add_up_at_the_sensors_and_their_vertex_counts_once(setting):
    anatomy, _, gain, task = setting
    chosen, own = chooser(setting, max_peak_ratio=None), benson_fields(anatomy, "fsnative")
    twins = own.with_values({"x": -own.table.x})
    both = Fields("gaussian", pd.concat([own.table, twins.table], ignore_index=True))
    results = [chosen.fitted(f, "fsnative", BAR_PEAK, smoothed=False) for f in (own, twins, both)]
    one, other, summed = (predict_sensors(gain, sources, task.stimulus) for sources, _ in results)
    assert relative_error(summed.ravel(), (one + other).ravel()) < 1e-6
    pd.testing.assert_frame_equal(results[2][1], results[0][1])


def test_a_table_with_no_lobes_gives_no_sources(setting, tmp_path):
    write_table(tmp_path / "none.tsv", benson_fields(setting[0], "fsnative").table[:0])
    fields = Fields("gaussian", read_table(tmp_path / "none.tsv"))
    sources, counts = chooser(setting).fitted(fields, "fsnative", BAR_PEAK, smoothed=False)
    assert len(sources) == counts.n_fitted.sum() == 0
