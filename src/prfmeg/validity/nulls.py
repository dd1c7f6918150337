"""The test of a model against altered models, on data that are left whole.

Only what changes with the stimulus's position counts. The score is the energy that one weight for
each area and component explains, and the model must beat each kind of altered model.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from prfmeg.forward.model import SensorModel
from prfmeg.stats.resampling import null_p
from prfmeg.validity.data import RANK_TOLERANCE, WhitenedData

MIN_STIMULI = 4
MIN_SENSORS = 8

_N_DRAWS = 199
# The scores use the leading patterns only. They are chosen in a way that favours no draw.
_STIMULUS_PATTERNS = 12
_SENSOR_PATTERNS = 40
_MEAN_PATTERNS = 4
_FEWEST_CONTRASTS = MIN_STIMULI - 1


def why_untestable(data: WhitenedData) -> str:
    """Say why this design cannot tell a model from an altered one, or return ""."""
    if len(data.aperture) < MIN_STIMULI:
        return f"it takes {MIN_STIMULI} different stimuli, and there are {len(data.aperture)}"
    if len(data.whitener) < MIN_SENSORS:
        return f"it takes {MIN_SENSORS} independent sensors, and there are {len(data.whitener)}"
    return ""


def altered_model_p(
    data: WhitenedData, prediction: NDArray, model: SensorModel | None, seed: int
) -> dict[str, float]:
    """Return the p-values of `prediction` (sensor, aperture, area) against each kind of model.

    `p_sensors` deals its rows to other sensors, and `p_stimuli` mixes its stimuli at random.
    `p_vertices` deals the pRFs to other vertices of their area, so it needs the `model`.
    """
    by_sensor, by_stimulus, by_vertex = np.random.default_rng(seed).spawn(3)
    contrasts, outside = _contrasts(data, model), _outside_mean_response(data)
    whitener = outside @ data.whitener
    values = contrasts.T @ np.tensordot(outside, data.values, axes=1)
    contrasts = contrasts * data.weight[:, None]
    shown = prediction[:, data.aperture]
    varying = contrasts.T @ shown
    p = {"p_sensors": 1.0, "p_stimuli": 1.0, "p_vertices": np.nan if model is None else 1.0}
    if _is_nothing(values, data.values) or _is_nothing(varying, shown * data.weight[:, None]):
        return p
    p["p_sensors"] = _p(_with_sensors_dealt(values, whitener, varying, _types(model), by_sensor))
    p["p_stimuli"] = _p(_with_stimuli_mixed(values, whitener, varying, by_stimulus))
    if model is not None:
        responses = model.sources.fields.respond(model.stimulus)[:, data.aperture] @ contrasts
        p["p_vertices"] = _p(_with_prfs_dealt(values, whitener, model, responses, by_vertex))
    return p


def _types(model: SensorModel | None) -> list[str] | None:
    if model is None or model.info is None:
        return None
    by_name = dict(zip(model.info.ch_names, model.info.get_channel_types(), strict=True))
    return [by_name.get(name, "") for name in model.gain.channels]


def _contrasts(data: WhitenedData, model: SensorModel | None) -> NDArray[np.float64]:
    """Return a basis (stimulus, contrast) blind to a constant, and to the stimulus's size."""
    blind_to = [data.weight]
    if model is not None and len(data.aperture) > _FEWEST_CONTRASTS + 1:
        size = model.stimulus.apertures.mean(axis=(1, 2), dtype=float)[data.aperture]
        blind_to.append(data.weight * size / max(size.max(), RANK_TOLERANCE))
    return null_space(np.array(blind_to), rcond=1e-6)


def _outside_mean_response(data: WhitenedData) -> NDArray[np.float64]:
    """Return a basis (pattern, rank) blind to a fixed topography whose strength alone changes."""
    patterns = np.linalg.svd(data.weight @ data.values)[0]
    return patterns[:, min(data.values.shape[2], _MEAN_PATTERNS, len(patterns) // 4) :].T


def _with_sensors_dealt(
    values: NDArray,
    whitener: NDArray,
    prediction: NDArray,
    types: list[str] | None,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """Sensors trade places within their type. Of unknown types, they do so in units of noise."""
    size = np.linalg.norm(whitener, axis=0)
    live = size > RANK_TOLERANCE * size.max()
    kinds = np.unique(np.zeros(len(size)) if types is None else types, return_inverse=True)[1][live]
    if types is not None:
        size[live] = (np.bincount(kinds, size[live]) / np.bincount(kinds).clip(1))[kinds]
    rows = prediction[live] * size[live, None, None]
    patterns = _leading(np.moveaxis(rows, 1, 0), _STIMULUS_PATTERNS)
    rows = _single(_unit_areas(patterns.T @ rows))
    mixing, values = _single(whitener[:, live] / size[live]), patterns.T @ values
    flat, target = rows.reshape(len(rows), -1), values.reshape(-1, values.shape[2])
    orders = np.tile(np.arange(len(rows)), (1 + _N_DRAWS, 1))
    for kind in np.unique(kinds):
        orders[1:, kinds == kind] = rng.permuted(orders[1:, kinds == kind], axis=1)
    designs = ((mixing @ flat[order]).reshape(-1, rows.shape[2]) for order in orders)
    return _explained(*map(np.array, zip(*(_products(x, target) for x in designs), strict=True)))


def _with_stimuli_mixed(
    values: NDArray, whitener: NDArray, prediction: NDArray, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Each draw turns the space of contrasts at random, which few stimuli allow in many ways."""
    design = _unit_areas(np.tensordot(whitener, prediction, axes=1))
    patterns = _leading(np.moveaxis(design, 1, 0), _STIMULUS_PATTERNS)
    design = patterns.T @ design
    turned, triangle = np.linalg.qr(rng.normal(size=(_N_DRAWS, *patterns.shape)))
    turned *= np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None]
    cross = np.tensordot(design, values, axes=(0, 0))  # (pattern, area, contrast, component)
    products = np.tensordot([patterns, *turned], cross, axes=((1, 2), (2, 0)))
    return _explained(np.tensordot(design, design, axes=((0, 1), (0, 1))), products)


def _with_prfs_dealt(
    values: NDArray,
    whitener: NDArray,
    model: SensorModel,
    responses: NDArray,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    sources = model.sources
    gain = _single(whitener) @ _single(model.gain.matrix[:, sources.column] * sources.weight)
    in_sensors = _leading(gain, _SENSOR_PATTERNS)
    in_stimuli = _leading(responses.T, _STIMULUS_PATTERNS)
    target = in_stimuli.T @ np.tensordot(in_sensors.T, values, axes=1)
    target = target.reshape(-1, values.shape[2])
    areas = [
        (_single(in_sensors.T @ gain[:, rows]), _single(responses[rows] @ in_stimuli))
        for rows in (sources.area == name for name in sources.areas)
    ]

    def products(dealt: bool) -> tuple[NDArray, NDArray]:
        parts = [g @ (r.take(rng.permutation(len(r)), axis=0) if dealt else r) for g, r in areas]
        return _products(np.reshape(parts, (len(areas), -1)).T, target)

    drawn = [products(draw > 0) for draw in range(1 + _N_DRAWS)]
    return _explained(*map(np.array, zip(*drawn, strict=True)))


def _products(design: NDArray, target: NDArray) -> tuple[NDArray, NDArray]:
    design = design.astype(float)
    return design.T @ design, design.T @ target


def _explained(gram: NDArray, products: NDArray) -> NDArray[np.float64]:
    """Return the energy that least squares explains in each draw of (draw, area, component)."""
    inverse = np.linalg.pinv(gram, rcond=RANK_TOLERANCE, hermitian=True)
    return np.sum(products * (inverse @ products), axis=(1, 2))


def _p(scores: NDArray) -> float:
    """The first score is the model's own. Single precision must not break a tie."""
    return null_p(scores[0] * (1 - 1e-4), scores[1:])


def _leading(values: NDArray, count: int) -> NDArray:
    """Return the leading directions (first axis, count) of `values`."""
    flat = values.reshape(len(values), -1)
    return np.linalg.eigh(flat @ flat.T)[1][:, ::-1][:, :count]


def _unit_areas(design: NDArray) -> NDArray[np.float64]:
    size = np.sqrt(np.sum(design**2, axis=(0, 1)))
    return design / np.where(size > RANK_TOLERANCE * size.max(), size, np.inf)


def _is_nothing(part: NDArray, whole: NDArray) -> bool:
    return bool(np.sum(part**2) <= RANK_TOLERANCE * np.sum(whole**2))


def _single(values: NDArray) -> NDArray[np.float32]:
    """Scale to 1 and drop the tiny values, whose products are very slow in single precision."""
    scaled = values / (np.abs(values).max() or 1)
    return np.where(np.abs(scaled) > 1e-12, scaled, 0).astype(np.float32)
