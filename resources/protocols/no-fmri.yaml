# The third subject has anatomy and MEG alone. The others' fMRI can give it group-average pRFs.
name: A subject with no fMRI

subjects:
  "01": {head_scale: [0.97, 0.97, 0.97]}
  "02": {head_scale: [0.93, 0.95, 0.94]}
  "03": {head_scale: [1.0, 0.96, 0.98], runs: {bars: 0}}

# At half the usual noise, two short runs tell as much as the six long ones of a real session.
bars: {runs: 2, steps: 16, blank_volumes: 10, rest_volumes: 6, noise_percent: 0.3}
flicker: {system: kit, runs: 4, sfreq_hz: 200, steps: 11, blink_epochs: 1, blank_epochs: 2}
flash: {system: kit, runs: 2, sfreq_hz: 200, repeats: 14, radius_deg: 8, bar_width_deg: 2}
