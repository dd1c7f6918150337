# Two animals with arrays in V1 and V4, and a third subject with fMRI alone.
name: Electrodes beside BOLD
anatomy: fsaverage5

subjects:
  m1: {runs: {bars: 0}}
  m2: {runs: {bars: 0}}
  m3: {runs: {steps: 0}}

bars: {runs: 2, radius_deg: 8, bar_width_deg: 2, noise_percent: 0.3}
electrodes:
  sfreq_hz: 20000
  dead_channels: 1
  saturated_channels: 1
  arrays:
    A: {polar_angle_deg: -30}
    B: {polar_angle_deg: -65}
    C: {area: V4, eccentricity_deg: [1, 5], size_factor: 1.8}
