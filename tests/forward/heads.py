"""Sensor arrays and heads for the tests and benchmarks of the gain."""

from functools import cache
from importlib.resources import files

import mne
import numpy as np

from prfmeg.cortex.surface import Surface
from prfmeg.study.anatomy.fsaverage import template_surface

FSAVERAGE = files("mne") / "data" / "fsaverage"


def fsaverage_trans():
    return mne.read_trans(FSAVERAGE / "fsaverage-trans.fif")


@cache
def fsaverage_shell(name):
    """`inner_skull-bem` or `head`, in MRI metres."""
    surface = mne.read_bem_surfaces(FSAVERAGE / f"fsaverage-{name}.fif", verbose="error")[0]
    return Surface(surface["rr"], surface["tris"])


def fsaverage_cortex(name="white"):
    return [template_surface("fsaverage5", hemi, name) for hemi in "LR"]


def occipital_dipoles(cortex, count):
    """Return points and normals from the hindmost 4 cm of both hemispheres."""
    points = np.vstack([surface.points for surface in cortex])
    normals = np.vstack([surface.normals for surface in cortex])
    behind = np.flatnonzero(points[:, 1] < points[:, 1].min() + 0.04)
    chosen = np.random.default_rng(0).choice(behind, count, replace=count > len(behind))
    return points[chosen], normals[chosen]


def neuromag(shift_m=(0, -0.005, 0.045), step=1):
    info = mne.channels.read_meg_canonical_info("neuromag", verbose="error")
    info["dev_head_t"] = mne.transforms.Transform(
        "meg", "head", mne.transforms.translation(*shift_m)
    )
    return mne.pick_info(info, np.arange(0, info["nchan"], step))


def read_real(reference_data, system):
    """Open one of the short real recordings: kit, ctf or bti."""
    folder = reference_data / "meg" / system
    with mne.use_log_level("error"):
        if system == "kit":
            names = ("test.sqd", "test_mrk.sqd", "test.elp", "test.hsp")
            return mne.io.read_raw_kit(*(folder / name for name in names))
        if system == "bti":
            return mne.io.read_raw_bti(
                *(folder / f"test_{name}_linux" for name in ("pdf", "config", "hs"))
            )
        return mne.io.read_raw_fif(folder / "test_ctf_comp_raw.fif")


def mne_gain(info, trans, points, normals, conductor):
    """MNE's gain along the normals; `conductor` is a sphere's centre or a BEM solution."""
    with mne.use_log_level("error"):
        if not isinstance(conductor, dict):
            conductor = mne.make_sphere_model(conductor, head_radius=None)
        sources = mne.setup_volume_source_space(pos={"rr": points, "nn": normals})
        forward = mne.make_forward_solution(
            info,
            trans,
            sources,
            conductor,
            eeg="meg" not in info,
            ignore_ref=not info.compensation_grade,
        )
    to_head = np.linalg.inv(trans["trans"])[:3, :3]
    by_axis = forward["sol"]["data"].reshape(forward["nchan"], len(points), 3)
    return np.einsum("sda,da->sd", by_axis, normals @ to_head.T)


def relative_error(gain, reference):
    return np.linalg.norm(gain - reference) / np.linalg.norm(reference)


def real_head(reference_data):
    """Return the full-resolution subject's white surfaces, inner skull, scalp and a trans.

    The subject has no MEG, so the head is placed where fsaverage's skull would be.
    """
    folder = reference_data / "freesurfer" / "sample_ecog"
    names = ("surf/lh.white", "surf/rh.white", "bem/inner_skull.surf", "bem/outer_skin.surf")
    meshes = (mne.read_surface(folder / name) for name in names)
    left, right, skull, scalp = (Surface(points / 1000, faces) for points, faces in meshes)
    trans = fsaverage_trans()
    template = fsaverage_shell("inner_skull-bem")
    trans["trans"][:3, 3] += skull.points.mean(axis=0) - template.points.mean(axis=0)
    return [left, right], skull, scalp, trans


def eeg_cap(name="biosemi64"):
    montage = mne.channels.make_standard_montage(name)
    return mne.create_info(montage.ch_names, 1000, "eeg").set_montage(montage)


def bem_model(shells, conductivities=(0.3, 0.006, 0.3)):
    """Shells from the inside out, as `mne.make_bem_model` would return them."""
    surfaces = [
        {"id": number, "sigma": sigma, "coord_frame": 5, "rr": s.points.copy(), "tris": s.faces}
        for number, sigma, s in zip((1, 3, 4), conductivities, shells, strict=False)
    ]
    return [mne.surface.complete_surface_info(s, verbose="error") for s in surfaces[::-1]]


@cache
def real_bem(reference_data, ico, conductivity=(0.3, 0.006, 0.3)):
    folder = reference_data / "freesurfer"
    return mne.make_bem_model("sample_ecog", ico, conductivity, folder, verbose="error")


def mne_bem_gain(info, trans, points, normals, surfaces):
    return mne_gain(info, trans, points, normals, mne.make_bem_solution(surfaces, verbose="error"))


def dipole_errors(gain, reference):
    return np.linalg.norm(gain - reference, axis=0) / np.linalg.norm(reference, axis=0)
