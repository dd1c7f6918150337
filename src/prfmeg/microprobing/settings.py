"""Settings of micro-probing."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from prfmeg.settings import BoldMethodSettings, Fraction, Settings

Share = Annotated[float, Field(gt=0, le=1)]
Probability = Annotated[float, Field(gt=0, lt=1)]


class ProbingSettings(Settings):
    """How one unit is probed and clustered."""

    sampling: Literal["dense", "chain", "authors_chain"] = "dense"
    """`dense` puts a probe on every pixel. `chain` keeps those that the paper's chain visits.
    `authors_chain` is the chain of their public code, which stays far nearer the peaks."""
    n_steps: Annotated[int, Field(ge=120)] = 10_000
    """Steps of the chain, shared among its starts."""
    probe_sigma_deg: PositiveFloat = 0.01
    """The width of a probe. One that is far below a pixel reads that pixel."""
    k_threshold: Share = 0.15
    """The share of the chain's probes to keep, best first. A dense map keeps a tenth of this share
    of its pixels, each weighted by 1 / eccentricity, which is about the same region."""
    ve_range: Share = 0.1
    """Probes are kept only if their variance explained is within this of the best probe's."""
    rule: Literal["time_series", "paper"] = "time_series"
    """How clusters are counted. `time_series` adds Gaussians while each explains significantly
    more of the signal. `paper` applies the gap statistic and `index` to the kept probes."""
    index: Literal["davies_bouldin", "silhouette", "calinski_harabasz"] = "davies_bouldin"
    """With the paper's rule, what chooses among two or more clusters."""
    min_gap: NonNegativeFloat = 0.5
    """With the paper's rule, the least by which a split must raise the gap statistic. At 0 one
    standard error is enough, which splits about half of all single fields."""
    max_clusters: Annotated[int, Field(ge=1, le=8)] = 4
    """The most clusters that a vertex may have. The paper took 4, and 8 for albinism."""
    alpha: Probability = 0.001
    """The most that noise alone may give a vertex a cluster, as a probability."""
    alpha_further: Probability = 0.05
    """With `time_series`, the same bound for each further cluster."""
    min_share: Fraction = 0.04
    """With `time_series`, the least that each of several clusters must add to the variance
    explained, as a share of it. This keeps small faults of the model from becoming clusters."""
    held_out: bool = True
    """Analyse odd and even runs apart as well, for `r2_cv` and `retest`. It triples the time."""


class MicroprobeSettings(ProbingSettings, BoldMethodSettings):
    """Micro-probing of the BOLD runs of `prf.task`, with the HRF and drift of that section."""

    areas: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Probe only the vertices of these areas. Default: all vertices."""
    n_maps: NonNegativeInt | None = 200
    """Store the probe maps of this many vertices: the best fitted of each number of clusters in
    turn. `null` stores those of all vertices with a cluster."""
    group_column: str | None = None
    """The column of participants.tsv whose groups are compared. Default: the top-level
    `group_column`, or else `group` if it is there."""
