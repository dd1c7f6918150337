# The analysis of the demo study. The workflow adds `bids_dir` once it has simulated the study.
stimuli:
  bars: {radius_deg: 10, apertures: stimuli/bars.npy}
  flicker: {radius_deg: 10, apertures: stimuli/flicker.npy}
  flash: {radius_deg: 8}
  steps: {radius_deg: 8, apertures: stimuli/steps.npy}
prf: {task: bars, hrf: estimate}
gain: {model: bem}
prediction: {area_weighting: true, compare: [benson, microprobe]}
ssvef: {task: flicker, frequency_hz: 10}
erf: {task: flash, conditions: attention}
ephys: {task: steps, mua_band_hz: [500, 4500], classic: {task: thinbars}}
microprobe: {task: bars, areas: [V1, V2, V3, V3ab, hV4, LO, VO, TO, pIPS, aIPS]}
bayes:
  task: bars
  # One model, few areas and samples, and no retest keep the demo short.
  # To compare models, add `models: [gaussian, dog, rotated]`.
  areas: [V1, V2, V3, V3ab, hV4]
  n_samples: 40
  retest: false
