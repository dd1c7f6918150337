# fMRI and EEG. The recordings are in sub-<label>/eeg/, as BrainVision, EDF, BDF or EEGLAB files.
bids_dir: /data/study

stimuli:
  bars: {radius_deg: 8, apertures: stimuli/bars.npy}
  flash: {radius_deg: 8}

prf: {task: bars}
erf: {task: flash, highpass_hz: 0.1, reject: {eeg: 0.0002}}

meg:  # This section serves EEG too.
  modalities: [eeg]  # Needed only if there is MEG as well. [meg, eeg] fits both together.
  # sensors: {montage: biosemi64}  # Standard positions, in place of electrodes.tsv.
