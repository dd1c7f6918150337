# pRFs from fMRI, then steady-state and evoked fields. The MEG events name an image each.
bids_dir: /data/study
subjects: ["07", "08"]  # default: all
exclude: [sub-08_task-flicker_run-3]
stimuli:
  bars: {radius_deg: 8, apertures: stimuli/bars.npy}
  flicker: {radius_deg: 8}
  flash: {radius_deg: 8}
prf: {task: bars}
ssvef: {task: flicker, frequency_hz: 12}
erf: {task: flash}
