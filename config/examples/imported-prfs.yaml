# pRFs and areas from other software, and MaxFiltered MEG whose events are trigger codes.
bids_dir: /data/study
meg_dir: /data/study/derivatives/maxfilter
trans: "derivatives/coregistration/{subject}-trans.fif"
imported_prfs:
  x: "derivatives/prf/sub-{subject}/{hemi}.x.mgz"
  y: "derivatives/prf/sub-{subject}/{hemi}.y.mgz"
  sigma: "derivatives/prf/sub-{subject}/{hemi}.sigma.mgz"
  r2: "derivatives/prf/sub-{subject}/{hemi}.r2.mgz"
areas:
  labels: ["derivatives/areas/sub-{subject}/{hemi}.areas.mgz"]
  names: {1: V1, 2: V2, 3: V3}
stimuli:
  flicker: {radius_deg: 10, apertures: stimuli/flicker.mat}
meg:
  delay_s: 0.033
  triggers:
    flicker: {blank: [200], ignore: [201]}  # any other code is the number of its aperture
ssvef: {task: flicker, frequency_hz: 10}
