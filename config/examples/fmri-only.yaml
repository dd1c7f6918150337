# pRF maps from fMRIPrep's surface outputs. The stack holds one frame a volume.
bids_dir: /data/study
stimuli:
  bars: {radius_deg: 8, apertures: stimuli/bars.npy}  # relative to bids_dir
prf:
  task: bars
  models: [gaussian, css]
