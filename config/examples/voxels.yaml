# A voxel-wise fit inside a mask, as for the thalamus, with a stack for each run.
bids_dir: /data/study
fmriprep_dir: /data/preprocessed/fmriprep
stimuli:
  retinotopy:
    screen_height_cm: 30
    screen_distance_cm: 105
    apertures: "stimuli/sub-{subject}_run-{run}.mat"
    frame_duration_s: 1
bold:
  space: T1w
  voxelwise: true
  mask: "derivatives/masks/sub-{subject}_desc-thalamus_mask.nii.gz"
  confounds: ["trans_*", "rot_*"]
prf: {task: retinotopy}
