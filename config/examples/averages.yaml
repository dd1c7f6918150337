# Averages that were made in MNE-Python, with no recordings and no fMRI: the pRFs are Benson's.
bids_dir: /data/study
freesurfer_dir: /data/study/subjects
trans: coreg/{subject}-trans.fif
stimuli:
  hemifields: {radius_deg: 10, apertures: stimuli/left_right.npy}
meg:
  delay_s: 0.017
  sensors: {bad: [MEG 2443]}
erf:
  task: hemifields
  evoked: averages/{subject}-ave.fif
  evoked_conditions: [Left visual, Right visual]  # one for each aperture, in their order
  noise_cov: averages/{subject}-cov.fif
