# Two controls, and two subjects whose pRFs have a twin across the vertical meridian.
name: Mirrored fields
config: configs/albinism.yaml

subjects:
  "01": {group: control, head_scale: [0.97, 0.97, 0.97]}
  "02": {group: control, head_scale: [0.93, 0.95, 0.94]}
  "03": {group: albinism, head_scale: [0.97, 0.97, 0.97], mirrored: 1}
  "04": {group: albinism, head_scale: [0.93, 0.95, 0.94], mirrored: 0.7}

bars: {runs: 4, steps: 16, blank_volumes: 10, rest_volumes: 6, noise_percent: 0.4}
flicker: {system: kit, runs: 6, sfreq_hz: 200, steps: 11, blink_epochs: 1, blank_epochs: 2}
