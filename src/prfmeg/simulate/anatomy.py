"""A subject's head and cortex, and its FreeSurfer folder. Coordinates are surface RAS, in mm."""

from dataclasses import dataclass, replace
from importlib.metadata import distribution
from pathlib import Path

import mne
import nibabel as nib
import numpy as np
from nibabel import freesurfer
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from prfmeg.errors import InputError, reading

HEMIS = {"L": "lh", "R": "rh"}
_SURFACES = {"white": "white", "pial": "pial", "inflated": "infl", "sphere.reg": "sphere"}
_MAPS = ("curv", "sulc")
_N_VERTICES = {"fsaverage4": 2562, "fsaverage5": 10242}
_STAMP = "created by prfmeg simulate"


@dataclass(frozen=True)
class Mesh:
    """Points (vertex, 3), and faces (face, 3) that run anticlockwise seen from outside."""

    points: NDArray
    faces: NDArray

    def area_vectors(self) -> NDArray[np.float64]:
        """Return each vertex's share of the surface, pointing outward: (vertex, 3), in mm^2."""
        a, b, c = self.points[self.faces.T]
        vectors = np.zeros(self.points.shape)
        np.add.at(vectors, self.faces, np.cross(b - a, c - a)[:, None] / 6)
        return vectors


@dataclass(frozen=True)
class Hemisphere:
    """Surfaces (vertex, 3) and maps (vertex,) by FreeSurfer's names, with their shared faces."""

    surfaces: dict[str, NDArray]
    maps: dict[str, NDArray]
    faces: NDArray


@dataclass(frozen=True)
class Anatomy:
    """A cortex in its head. `fiducials` (3, 3) are the left ear, the nasion and the right ear."""

    hemispheres: dict[str, Hemisphere]
    inner_skull: Mesh
    scalp: Mesh
    fiducials: NDArray

    def cortex(self, surface: str = "white") -> Mesh:
        """Return both hemispheres as one mesh, the left first."""
        left, right = self.hemispheres.values()
        points = [left.surfaces[surface], right.surfaces[surface]]
        return Mesh(np.vstack(points), np.vstack([left.faces, right.faces + len(points[0])]))


def read_anatomy(source: str | Path) -> Anatomy:
    """Read the template of that name, or a FreeSurfer subject's folder."""
    if isinstance(source, Path):
        return _read_subject(source)
    folder = Path(mne.__file__).parent / "data" / "fsaverage"
    skull, scalp = (
        mne.read_bem_surfaces(folder / f"fsaverage-{name}.fif")[0]
        for name in ("inner_skull-bem", "head")
    )
    return Anatomy(
        {hemi: template_hemisphere(hemi, source) for hemi in HEMIS},
        Mesh(1e3 * skull["rr"], skull["tris"]),
        Mesh(1e3 * scalp["rr"], scalp["tris"]),
        _in_mm(mne.io.read_fiducials(folder / "fsaverage-fiducials.fif")[0]),
    )


def template_hemisphere(hemi: str, template: str) -> Hemisphere:
    """Read nilearn's fsaverage5. A coarser template is its first vertices."""
    # Importing nilearn takes seconds, and we need only its files.
    folder = distribution("nilearn").locate_file("nilearn/datasets/data/fsaverage5")
    side = {"L": "left", "R": "right"}[hemi]

    def read(name: str) -> NDArray:
        image = nib.GiftiImage.from_filename(f"{folder}/{name}_{side}.gii.gz")
        return image.darrays[0].data[: _N_VERTICES[template]].astype(float)

    surfaces = {name: read(file) for name, file in _SURFACES.items()}
    sphere = surfaces["sphere.reg"]
    faces = ConvexHull(sphere).simplices
    inward = np.linalg.det(sphere[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return Hemisphere(surfaces, {name: read(name) for name in _MAPS}, faces)


def _read_subject(folder: Path) -> Anatomy:
    def mesh(name: str) -> Mesh:
        with reading(folder / name, "FreeSurfer surface"):
            return Mesh(*freesurfer.read_geometry(folder / name))

    def values(name: str) -> NDArray:
        with reading(folder / name, "FreeSurfer map"):
            return freesurfer.read_morph_data(folder / name)

    if not (folder / "surf").is_dir():
        raise InputError(folder, "is not a FreeSurfer subject's folder: it has no surf/.")
    hemispheres = {
        hemi: Hemisphere(
            {name: mesh(f"surf/{prefix}.{name}").points for name in _SURFACES},
            {name: values(f"surf/{prefix}.{name}") for name in _MAPS},
            mesh(f"surf/{prefix}.white").faces,
        )
        for hemi, prefix in HEMIS.items()
    }
    if not all((folder / f"bem/{name}.surf").is_file() for name in ("inner_skull", "outer_skin")):
        raise InputError(
            folder / "bem", "needs inner_skull.surf and outer_skin.surf. Run `mne watershed_bem`."
        )
    with reading(folder / "mri", "a folder with T1.mgz and transforms/talairach.xfm"):
        fiducials = _in_mm(mne.coreg.get_mni_fiducials(folder.name, folder.parent))
    return Anatomy(
        hemispheres, mesh("bem/inner_skull.surf"), mesh("bem/outer_skin.surf"), fiducials
    )


def _in_mm(fiducials: list[dict]) -> NDArray:
    return 1e3 * np.array([point["r"] for point in sorted(fiducials, key=lambda p: p["ident"])])


def individualise(
    anatomy: Anatomy, scale: tuple[float, float, float], rng: np.random.Generator | None
) -> Anatomy:
    """Stretch the head and, given `rng`, renumber its vertices.

    A real subject is tied to the template by `sphere.reg` alone. Renumbering makes that true of a
    subject that was made from the template.
    """
    hemispheres = {}
    for hemi, old in anatomy.hemispheres.items():
        n_vertices = len(old.surfaces["white"])
        order = rng.permutation(n_vertices) if rng else np.arange(n_vertices)
        hemispheres[hemi] = Hemisphere(
            {
                name: points[order] * (1 if name == "sphere.reg" else scale)
                for name, points in old.surfaces.items()
            },
            {name: values[order] for name, values in old.maps.items()},
            np.argsort(order)[old.faces],
        )
    skull, scalp = (
        replace(mesh, points=mesh.points * scale) for mesh in (anatomy.inner_skull, anatomy.scalp)
    )
    return Anatomy(hemispheres, skull, scalp, anatomy.fiducials * scale)


def write_anatomy(anatomy: Anatomy, subject_dir: Path) -> None:
    """Write `surf/` and `bem/` as FreeSurfer and MNE's watershed leave them."""
    surf, bem = subject_dir / "surf", subject_dir / "bem"
    surf.mkdir(parents=True)
    bem.mkdir()
    for hemi, cortex in anatomy.hemispheres.items():
        for name, points in cortex.surfaces.items():
            freesurfer.write_geometry(surf / f"{HEMIS[hemi]}.{name}", points, cortex.faces, _STAMP)
        for name, values in cortex.maps.items():
            freesurfer.write_morph_data(surf / f"{HEMIS[hemi]}.{name}", values, len(cortex.faces))
    for name, mesh in {"inner_skull": anatomy.inner_skull, "outer_skin": anatomy.scalp}.items():
        freesurfer.write_geometry(bem / f"{name}.surf", mesh.points, mesh.faces, _STAMP)
    head = {
        "id": mne.io.constants.FIFF.FIFFV_BEM_SURF_ID_HEAD,
        "coord_frame": mne.io.constants.FIFF.FIFFV_COORD_MRI,
        "sigma": 1.0,
        "rr": anatomy.scalp.points / 1e3,
        "np": len(anatomy.scalp.points),
        "tris": anatomy.scalp.faces,
        "ntri": len(anatomy.scalp.faces),
    }
    mne.write_bem_surfaces(bem / f"{subject_dir.name}-head.fif", head)
