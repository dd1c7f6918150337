"""The whole config: where the study is, and a section for each stage."""

from pathlib import Path

from pydantic import NonNegativeInt

from prfmeg.config.meg import MegSettings
from prfmeg.config.mri import AreaSettings, BoldSettings
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.erf.settings import ErfSettings
from prfmeg.forward.settings import GainSettings, PredictionSettings
from prfmeg.prf.settings import PrfSettings
from prfmeg.settings import Label, Settings
from prfmeg.ssvef.settings import SsvefSettings, SweepSettings


class Config(Settings):
    """A study and its analyses."""

    bids_dir: Path | None = None
    """The BIDS study. Without it, the demo study is simulated and analysed."""
    output_dir: Path | None = None
    """Where results go. Default: `<bids_dir>/derivatives/prfmeg`, or `results` for the demo."""
    fmriprep_dir: Path | None = None
    """fMRIPrep's outputs. Default: found under `<bids_dir>/derivatives`."""
    freesurfer_dir: Path | None = None
    """FreeSurfer's subjects folder. Default: found in or beside fMRIPrep's outputs."""
    subjects: tuple[Label, ...] | None = None
    """The subjects to analyse, with or without `sub-`. Default: all."""
    trans: str | dict[str, str] | None = None
    """The head-to-MRI `_trans.fif`: a path that may hold {subject}, {session} and {task}, or a
    path for each subject. Default: found under `derivatives/`, or else computed."""
    seed: NonNegativeInt = 0
    """Seeds every random draw."""
    stimuli: dict[Label, StimulusSettings] = {}
    """The stimulus of each task, keyed by its BIDS label."""
    bold: BoldSettings = BoldSettings()
    areas: AreaSettings = AreaSettings()
    prf: PrfSettings = PrfSettings()
    meg: MegSettings = MegSettings()
    gain: GainSettings = GainSettings()
    prediction: PredictionSettings = PredictionSettings()
    ssvef: SsvefSettings = SsvefSettings()
    sweeps: SweepSettings = SweepSettings()
    erf: ErfSettings = ErfSettings()
