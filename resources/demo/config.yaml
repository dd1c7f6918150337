# The analysis of the demo study. The workflow adds `bids_dir` once it has simulated the study.
stimuli:
  bars: {radius_deg: 10, apertures: stimuli/bars.npy}
  flicker: {radius_deg: 10, apertures: stimuli/flicker.npy}
  flash: {radius_deg: 8}
prf: {task: bars}
ssvef: {task: flicker, frequency_hz: 10}
erf: {task: flash}
