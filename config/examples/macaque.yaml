# Macaque fMRI in volumes with the lab's own atlas, beside electrodes from other animals.
bids_dir: /data/study
fmriprep_dir: /data/preprocessed  # any pipeline that names its files as BIDS derivatives
stimuli:
  bars: {radius_deg: 8, apertures: stimuli/bars.npy}
  steps: {radius_deg: 8, apertures: stimuli/steps.npy}
bold:
  space: NMT
  voxelwise: true
  min_quality: {fixation: 0.8}
areas:
  labels: [derivatives/atlas/atlas.nii.gz]
  names: {1: V1, 2: V4}
prf: {task: bars, hrf: macaque, models: [gaussian, css]}
ephys:
  task: steps
  # To analyse raw recordings in sub-*/ieeg/ instead, leave `responses` out.
  responses:
    mua: "derivatives/responses/sub-{subject}_mua.npy"
    gamma: "derivatives/responses/sub-{subject}_gamma.npy"
