"""Random draws of each kind of model error, on patches of cortex."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.forward.outside import OutsideSources
from prfmeg.forward.patches import LABEL_CONFIDENCE, Patches
from prfmeg.forward.prediction import Sources

_SHORTEST_M, _LONGEST_M, _N_WAVES = 0.02, 0.15, 256
_BATCH = 50
# The standard error of a pRF that comes without one, as a share of its size.
_USUAL_ERROR = 0.1
_REFERENCE_ECCENTRICITY_DEG = 5


@dataclass(frozen=True, eq=False)
class ErrorDraws:
    """What is wrong in each member. Nothing here depends on the stimulus.

    Attributes
    ----------
    area, strength, exponent : (member, patch)
        Each patch's true area, the factor on its response, and the exponent.
    prf_steps : (3, member, patch)
        The error of x and y in degrees, and of the logarithm of the size.
    tilt : (member, 3, patch)
        What is added to the normal.
    motion : (member, 6)
        The head's shift in metres and its turn in radians.
    """

    area: NDArray[np.intp]
    strength: NDArray[np.float32]
    exponent: NDArray[np.float32]
    prf_steps: NDArray[np.float32]
    tilt: NDArray[np.float32]
    motion: NDArray[np.float32]
    outside: OutsideSources

    @classmethod
    def of(
        cls, patches: Patches, sources: Sources, sizes: ModelErrorSettings, rng: np.random.Generator
    ) -> Self:
        """Draw `sizes.n_members` members."""
        n, n_areas, waves = sizes.n_members, len(sources.areas), _waves(patches, rng)

        def normal(*shape: int) -> NDArray:
            return rng.standard_normal(shape, dtype=np.float32)

        def smooth(*shape: int) -> NDArray:
            return (normal(int(np.prod(shape)), len(waves)) @ waves).reshape(*shape, -1)

        def rough() -> NDArray:
            return normal(n, len(patches))

        def shared() -> NDArray:
            """Half of the variance is common to all areas, and the rest an area's or local."""
            return normal(n, 1) / 2**0.5 + (normal(n, n_areas)[:, patches.area] + smooth(n)) / 2

        doubt = 2 * (1 - patches.typical(sources, LABEL_CONFIDENCE, 0.5).clip(0, 1))
        batches = np.array_split(range(n), n // _BATCH + 1)
        # Two areas push on each border, so it moves by half of their difference.
        push_m, apart_m = 2**0.5 * sizes.border_mm / 1000 * doubt, patches.border_distances_m()
        area = [
            np.argmin(apart_m + push_m * smooth(len(some), n_areas), axis=1) for some in batches
        ]
        log_strength = sizes.strength * smooth(n) + sizes.amplitude * (smooth(n) + rough()) / 2**0.5

        x, y, sigma = (patches.typical(sources, name, 1.0) for name in ("x", "y", "sigma"))
        # A standard error beyond the pRF's own size says only that the fit is unsure.
        x_se, y_se, sigma_se = (
            np.minimum(patches.typical(sources, f"{name}_se", _USUAL_ERROR * sigma), sigma)
            for name in ("x", "y", "sigma")
        )
        shift_deg = sizes.prf_position_deg * (1 + np.hypot(x, y) / _REFERENCE_ECCENTRICITY_DEG) / 2
        steps = [
            sizes.gaze_deg * normal(n, 1) + shift_deg * smooth(n) + error * rough()
            for error in (x_se, y_se)
        ]
        steps.append(sizes.prf_size * shared() + sigma_se / sigma * rough())
        motion = [sizes.coregistration_mm / 1000, np.radians(sizes.coregistration_deg)]
        return cls(
            area=np.concatenate(area),
            strength=np.exp(log_strength - (sizes.strength**2 + sizes.amplitude**2) / 2),
            exponent=np.exp(sizes.compression * shared()),
            prf_steps=np.array(steps, np.float32),
            tilt=float(np.radians(sizes.orientation_deg))
            * (smooth(n, 3) + normal(n, 3, len(patches)))
            / 2**0.5,
            motion=normal(n, 6) * np.repeat(motion, 3).astype(np.float32),
            outside=OutsideSources.of(patches, sigma, n, rng),
        )


def _waves(patches: Patches, rng: np.random.Generator) -> NDArray[np.float32]:
    """Return plane waves (wave, patch), whose sum with unit normal weights has an SD of 1."""
    directions = rng.standard_normal((_N_WAVES, 3))
    lengths = np.geomspace(_SHORTEST_M, _LONGEST_M, _N_WAVES)[:, None]
    directions *= 2 * np.pi / lengths / np.linalg.norm(directions, axis=1, keepdims=True)
    # Each hemisphere has its own phases, since the two are neighbours only in space.
    phases = rng.uniform(0, 2 * np.pi, (_N_WAVES, 2))[:, patches.side]
    waves = np.cos(directions @ patches.points.T + phases)
    return (waves * np.sqrt(2 / _N_WAVES)).astype(np.float32)
