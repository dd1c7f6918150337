# The demo: three subjects that differ, small enough to simulate and analyse in minutes.
name: prfmeg demo
config: config.yaml

subjects:
  "01":
    head_scale: [0.97, 0.97, 0.97]
    runs: {steps: 2}
  "02":
    head_scale: [0.92, 0.95, 0.94]
    head_shift_mm: [3, 0, -3]
    head_turn_deg: [5, 0, -4]
    hrf_delay_s: 0.5
    runs: {bars: 3, flicker: 5}
    bad_channels: 2
  "03":
    head_scale: [1.0, 0.96, 0.98]
    head_shift_mm: [-2, 2, -4]
    head_turn_deg: [-4, 3, 3]
    departure: 1.5
    hrf_delay_s: -0.5
    bold_space: fsaverage5
    bad_channels: 4
    unmarked_bad_channels: 1

# The faults of real data, each at the size of an ordinary study.
faults:
  coregistration_mm: 3
  coregistration_deg: 1.5
  border_mm: 3
  strength_sd: 0.25
  bold_amplitude_sd: 0.3
  exponent: [0.7, 1]
  prf_scale: 1.2
  prf_size_sd: 0.15
  prf_shift_deg: 0.2
  gaze_deg: 0.2
  later_peaks: [[75, -0.6], [150, 0.3]]
  outside_patches: 2
  hrf_sd_s: 0.25

bars: {runs: 2, steps: 16, blank_volumes: 10, rest_volumes: 6}
flicker: {runs: 4, sfreq_hz: 250, steps: 11, blink_epochs: 1, blank_epochs: 2}
flash:
  runs: 2
  sfreq_hz: 250
  repeats: 14
  radius_deg: 8
  bar_width_deg: 2
  # V1 alone responds 12 ms later when the shapes are ignored.
  conditions: attention
  levels:
    attended: {delay_ms: {V1: -6}}
    ignored: {delay_ms: {V1: 6}}
# A third of the usual sampling rate, and few electrodes, keep the raw voltage small.
electrodes:
  sfreq_hz: 10000
  runs: 0
  dead_channels: 1
  mua_sigma: [0.3, 0.17]  # The slope of the template's V1, and so of the BOLD pRFs.
  arrays:
    A: {electrodes: 7, polar_angle_deg: -30}
    B: {electrodes: 7, polar_angle_deg: -65}
