# The smallest study that still gives right answers: a coarse cortex, short runs and little noise.
name: Tiny study
anatomy: fsaverage4

subjects:
  "01":
    head_scale: [0.97, 0.97, 0.97]
  "02":
    head_scale: [0.93, 0.95, 0.94]
    head_turn_deg: [4, 0, -3]
    runs: {bars: 1, flicker: 3}
    bad_channels: 2

meg_noise: {sensor_ft: 1, brain_nam: 10, room_ft: 10}
bars: {runs: 2, n_pixels: 50, steps: 12, blank_volumes: 6, rest_volumes: 4, noise_percent: 0.12}
flicker: {runs: 2, n_pixels: 50, sfreq_hz: 200, steps: 6, blink_epochs: 1, blank_epochs: 1}
flash:
  runs: 1
  n_pixels: 50
  sfreq_hz: 200
  repeats: 8
  blank_trials: 4
  radius_deg: 8
  bar_width_deg: 2
