# Raw voltage from several Blackrock systems, with thin bars for classic receptive fields.
bids_dir: /data/study
stimuli:
  steps: {radius_deg: 14, apertures: stimuli/steps.mat}
ephys:
  task: steps
  sync_channel: digital
  line_noise_hz: 50
  min_quality: {fixation: 0.8}
  classic: {task: thinbars, speed_deg_s: 10}
