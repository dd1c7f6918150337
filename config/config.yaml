# Every setting of prfmeg, at its default. Edit this file, or put the keys that you change in a
# file of your own and pass that with --configfile. config/examples holds such files.

# The BIDS study. Without it, the demo study is simulated and analysed.
bids_dir: null

# Where results go. Default: `<bids_dir>/derivatives/prfmeg`, or `results` for the demo.
output_dir: null

# fMRIPrep's outputs. Default: found under `<bids_dir>/derivatives`.
fmriprep_dir: null

# FreeSurfer's subjects folder. Default: found in or beside fMRIPrep's outputs.
freesurfer_dir: null

# The subjects to analyse, with or without `sub-`. Default: all.
subjects: null

# The head-to-MRI `_trans.fif`: a path that may hold {subject}, {session} and {task}, or a path
# for each subject. Default: found under `derivatives/`, or else computed.
trans: null

# Seeds every random draw.
seed: 0

# The stimulus of each task, keyed by its BIDS label.
stimuli: {}

# Which preprocessed BOLD files to read, and how.
bold:
  # The fMRIPrep output space. Default: fsnative, else the finest fsaverage, T1w, fsLR.
  space: null

# The visual areas. Default: the Wang atlas in ten groups.
areas:
  # Your own label files, relative to `bids_dir`. May hold {subject}, {hemi} and `*`.
  labels: []

# Population receptive fields, fitted to the BOLD runs of one task.
prf:
  # BIDS task label. The analysis runs only when this is set.
  task: null
  # The models to fit.
  models: [gaussian]
  # The haemodynamic response function.
  hrf: spm

# How to read the MEG recordings.
meg:

# The gain matrix, from each vertex to each sensor.
gain:

# Which pRFs predict the sensors, and how they are smoothed.
prediction:

# Steady-state fields.
ssvef:
  # BIDS task label. The analysis runs only when this is set.
  task: null
  # The rate of contrast reversals.
  frequency_hz: null
  # Which vertices predict the sensors.
  vertices:
    # The least variance that the unsmoothed pRF must explain in the fMRI data.
    min_r2: 0.1

# The steady-state fit, repeated with rotated and scaled pRFs.
sweeps:

# Evoked fields and the latency of each area.
erf:
  # BIDS task label. The analysis runs only when this is set.
  task: null
  # Which vertices predict the evoked fields.
  vertices:
    # The least variance that the unsmoothed pRF must explain in the fMRI data.
    min_r2: 0.15

# The HTML reports.
report:
  # The format of the figures saved in `figures/`.
  figure_format: png

# How the work is divided.
execution:
  # Jobs that share each per-vertex fit of a subject. Results are the same for any number.
  shards: 1
