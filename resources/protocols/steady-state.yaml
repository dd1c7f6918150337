# One subject in the protocol of Kupers et al. 2021. Each further subject adds about 1.2 GB.
name: Steady-state protocol

subjects:
  "01": {bad_channels: 2, unmarked_bad_channels: 1}

bars:  # 244 volumes a run
  runs: 6
  radius_deg: 10
  bar_width_deg: 2.5
  tr_s: 1.5
  steps: 21
  blank_volumes: 15
  rest_volumes: 8

flicker:  # 140 epochs a run
  system: kit
  sfreq_hz: 1000
  runs: 19
  radius_deg: 10
  bar_width_deg: 2.5
  frequency_hz: 10
  epoch_s: 1.3
  steps: 22
  blink_epochs: 2
  blank_epochs: 3
