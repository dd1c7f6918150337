"""Settings of a plan."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from prfmeg.erf.settings import ErfVertexSettings
from prfmeg.erf.subaverages import N_SETS
from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.forward.settings import GainSettings
from prfmeg.sensor_kinds import Modality
from prfmeg.settings import Settings
from prfmeg.simulate.spec import AreaSpec, MegNoiseSpec
from prfmeg.simulate.tasks import FlashSpec
from prfmeg.validity.nulls import MIN_STIMULI

USUAL_APERTURES = 18
"""As many as Eickhoff et al. (2025) showed."""

_FLASH = FlashSpec.model_fields
_LATENCIES_MS = (40, 350)
TrialCount = Annotated[int, Field(ge=N_SETS, le=100_000)]


class PlanSettings(Settings):
    """What to plan for, and what to assume."""

    areas: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The areas that the chosen apertures should separate. Default: the first three, which are V1,
    V2 and V3 in the atlas."""
    n_apertures: Annotated[int, Field(ge=MIN_STIMULI, le=120)] | None = None
    """How many of the candidates to choose. Default: 18, or all if there are fewer."""
    trials: Annotated[tuple[TrialCount, ...], Field(min_length=1)] = (10, 20, 40, 80, 160)
    """The numbers of trials of each aperture to predict for, after rejection. The apertures are
    chosen for the middle one."""
    trial_s: PositiveFloat = 0.6
    """The time from one onset to the next. It only turns trials into minutes."""
    goal_ms: PositiveFloat = 5.0
    """The spread of a latency that the summary takes as good enough."""
    noise: Annotated[float, Field(ge=0.001, le=1000)] = 1.0
    """Multiplies the amplitude of all noise, also that of a covariance."""
    meg_noise: MegNoiseSpec = MegNoiseSpec()
    """The noise if there is no covariance, as in a simulation. Blinks are left out."""
    noise_lowpass_hz: PositiveFloat = 40.0
    """The low-pass filter of the data behind the covariance. Too high a value is too hopeful."""
    density_nam_mm2: PositiveFloat = _FLASH["density_nam_mm2"].default
    """Peak dipole moment of cortex whose pRFs are wholly covered, at strength 1."""
    width_ms: Annotated[float, Field(ge=8, le=60)] = _FLASH["width_ms"].default
    """SD of the Gaussian first peak of each area's response."""
    responses: dict[str, AreaSpec] = {}
    """The response of each area that should differ from the simulation's default."""
    with_mri: bool = True
    """Whether each subject will have an MRI. Without one, the model's errors are larger."""
    with_fmri: bool = True
    """Whether each subject's own pRFs will be mapped. If not, the model's errors are larger."""
    modalities: Annotated[tuple[Modality, ...], Field(min_length=1)] | None = None
    """`meg`, `eeg` or both. Default: all of a named system; of a recording MEG, or else EEG."""
    n_experiments: Annotated[int, Field(ge=30, le=2000)] = 160
    """How many experiments are rehearsed for each number of trials."""
    seed: NonNegativeInt = 0
    """Seeds every random draw."""
    gain: GainSettings = GainSettings()
    vertices: ErfVertexSettings = ErfVertexSettings()
    model_error: ModelErrorSettings = ModelErrorSettings()

    @model_validator(mode="after")
    def _check_latencies(self) -> Self:
        early, late = _LATENCIES_MS
        for name, area in self.responses.items():
            if not early <= area.latency_ms <= late:
                raise ValueError(
                    f"responses.{name}.latency_ms must lie between {early} and {late}, inside the "
                    f"fitted window; got {area.latency_ms:g}"
                )
        return self

    @property
    def trial_counts(self) -> list[int]:
        """`trials` in rising order, each once."""
        return sorted(set(self.trials))

    @property
    def middle_count(self) -> int:
        """The number of trials for which the apertures are chosen."""
        return self.trial_counts[len(self.trial_counts) // 2]
