"""What the uncertainty of the pRFs does to a sensor model's r2 and latencies."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.bayes.posterior import Posterior
from prfmeg.bayes.propagation import SensorSampler
from prfmeg.erf.weights import Averages
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction
from prfmeg.prf.models.base import Array
from prfmeg.ssvef.fit import explained, fit_prediction
from prfmeg.ssvef.responses import Responses

logger = logging.getLogger(__name__)

_FEW_DRAWN = 0.5


@dataclass(frozen=True, eq=False)
class VertexPosteriors:
    """Posteriors with their places on the cortex.

    Attributes
    ----------
    residual : (unit, volume)
    rows
        For each vertex with a converged fit: `hemi`, `vertex` and its `row` of `posterior`.
        A sensor model needs the vertices of its own surface.
    """

    posterior: Posterior
    residual: NDArray
    rows: pd.DataFrame


@dataclass(frozen=True, eq=False)
class SensorIntervals:
    """Intervals from posterior samples.

    Attributes
    ----------
    table
        A row a sensor for r2, or a row an area for latencies.
    prediction
        The median and the 95% interval of the summed prediction, each (sensor, aperture).
    share_sampled
        The share of the model's sources that have a posterior.
    """

    table: pd.DataFrame
    prediction: dict[str, Array]
    channels: tuple[str, ...]
    share_sampled: float


def sample_intervals(
    model: SensorModel,
    posteriors: VertexPosteriors,
    data: Responses | Averages,
    fitted: pd.DataFrame,
    n_samples: int = 200,
    seed: int = 0,
    unit_height: bool = False,
) -> SensorIntervals:
    """Refit steady-state responses or evoked averages under each sample of the pRFs.

    `fitted` is the table of the fit to `data`: of its sensors, or of its areas' latencies.
    Sensors are matched by name. `unit_height` is as in `SensorSampler`.
    """
    channels = model.gain.channels
    if isinstance(data, Responses):
        data = data.in_order(channels)
    places = model.sources.fields.table[["hemi", "vertex"]]
    unit = places.merge(posteriors.rows, how="left")["row"].fillna(-1).to_numpy(np.intp)
    if (share := float(np.mean(unit >= 0))) < _FEW_DRAWN:
        kind = "steady-state" if isinstance(data, Responses) else "evoked"
        logger.warning(
            f"Only {share:.0%} of the vertices that predict the {kind} task have a posterior, so "
            "its intervals leave out much of the pRFs' uncertainty."
        )
    drawn = posteriors.posterior, posteriors.residual, unit
    sampler = SensorSampler(model.gain, model.sources, model.stimulus, *drawn, unit_height)
    if isinstance(data, Responses):
        totals, r2 = sampler.map(lambda p, rng: r2_with_resampling(data, p, rng), n_samples, seed)
        sampled, total = np.swapaxes(r2, 0, 1)
        columns = interval("sampled", sampled) | interval("total", total)
        del columns["total"]
        of_sensors = fitted.set_index("channel").reindex(list(channels))[["r2"]]
        table = of_sensors.assign(**columns).reset_index()
    else:
        names = channels, model.sources.areas
        totals, latencies = sampler.map(
            lambda p, _: data.latencies_ms(Prediction(p, *names)), n_samples, seed
        )
        shares = {area: sampler.share_sampled[area] for area in data.areas}
        table = latency_table(fitted, shares, latencies)
    return SensorIntervals(table, interval("prediction", totals), channels, share)


def interval(name: str, samples: Array | Sequence[Array], unit: str = "") -> dict[str, Array]:
    """Return the median and 95% interval over the first axis. Samples that are NaN do not count."""
    values = np.asarray(samples)
    flat = pd.DataFrame(values.reshape(len(values), -1)).quantile([0.5, 0.025, 0.975])
    quantiles = flat.to_numpy().reshape(3, *values.shape[1:])
    names = (f"{name}{end}{unit}" for end in ("", "_low", "_high"))
    return dict(zip(names, quantiles, strict=True))


def r2_with_resampling(responses: Responses, prediction: Array, rng: np.random.Generator) -> Array:
    """Return (2, sensor): the steady-state r2, and the same with its epochs resampled."""
    fit = fit_prediction(responses, prediction)
    epochs = rng.integers(len(fit.expected), size=len(fit.expected))
    return np.stack([fit.r2, explained(fit.observed[epochs], fit.predicted[epochs])])


def latency_table(
    fitted: pd.DataFrame, share_sampled: Mapping[str, float], samples_ms: Array
) -> pd.DataFrame:
    """Widen the evoked fit's intervals by the spread of `samples_ms` (sample, area).

    The MEG noise and the fMRI noise are independent, so each arm adds in quadrature. An area with
    no posterior gets NaN: its samples move only with other areas' pRFs, and would look certain.
    """
    table = fitted[["area", "latency_ms", "latency_low_ms", "latency_high_ms"]].set_index("area")
    sampled = pd.DataFrame(interval("sampled", samples_ms, "_ms"), index=list(share_sampled))
    share = pd.Series(share_sampled, name="share_sampled")
    table = table.join(share).join(sampled[share > 0])
    for end, sign in (("low", -1), ("high", 1)):
        of_meg = table[f"latency_{end}_ms"] - table["latency_ms"]
        of_prfs = table[f"sampled_{end}_ms"] - table["sampled_ms"]
        table[f"total_{end}_ms"] = table["latency_ms"] + sign * np.hypot(of_meg, of_prfs)
    return table.reset_index()
