# The demo's tasks, recorded with Neuromag sensors and 64 electrodes in the same files.
name: MEG and EEG study

subjects:
  "01":
    head_scale: [0.97, 0.97, 0.97]
  "02":
    head_scale: [0.92, 0.95, 0.94]
    bad_channels: 2
    unmarked_bad_channels: 1

# At half the usual noise, two short runs tell as much as the six long ones of a real session.
bars: {runs: 2, steps: 16, blank_volumes: 10, rest_volumes: 6, noise_percent: 0.3}
flicker: {system: neuromag+eeg, runs: 4, sfreq_hz: 250, steps: 11, blink_epochs: 1, blank_epochs: 2}
flash: {system: neuromag+eeg, runs: 2, sfreq_hz: 250, repeats: 14, radius_deg: 8, bar_width_deg: 2}
