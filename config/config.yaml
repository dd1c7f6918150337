# Every setting of prfmeg, at its default. Edit this file, or put the keys that you change in a
# file of your own and pass that with --configfile. config/examples holds such files.

# The BIDS study. Without it, the demo study is simulated and analysed.
bids_dir: null

# Where results go. Default: `<bids_dir>/derivatives/prfmeg`, or `results` for the demo.
output_dir: null

# fMRIPrep's outputs. Default: found under `<bids_dir>/derivatives`.
fmriprep_dir: null

# FreeSurfer's subjects folder. Default: found in or beside fMRIPrep's outputs.
freesurfer_dir: null

# Recordings that were MaxFiltered into a BIDS folder of their own. They replace the raw ones,
# whose events and sidecars still apply.
meg_dir: null

# The subjects to analyse, with or without `sub-`. Default: all.
subjects: null

# Runs to leave out, by any entities of their names: `sub-03_task-bars_run-2`, `ses-pilot`.
exclude: []

# The head-to-MRI `_trans.fif`: a path that may hold {subject}, {session}, {task} and {run}, or a
# path for each subject. Default: found under `derivatives/`, or else computed.
trans: null

# A column of participants.tsv, such as `diagnosis`. Its groups are compared in every stage, with
# subjects as the unit.
group_column: null

# Seeds every random draw.
seed: 0

# The stimulus of each task, keyed by its BIDS label.
stimuli: {}

# Which preprocessed BOLD files to read, and how.
bold:
  # The fMRIPrep output space. Default: fsnative, else the finest fsaverage, T1w, fsLR.
  space: null
  # Read only the runs with these BIDS entities, such as `{ses: mri, acq: PA, run: [1, 2]}`.
  entities: {}
  # Leave out runs with less than this in a column of scans.tsv, or on average in a column of
  # their events, such as `{fixation: 0.8}`.
  min_quality: {}
  # Fit volumes voxel by voxel and write NIfTI maps. Otherwise volumes in T1w space are sampled to
  # the cortical surface.
  voxelwise: false
  # The voxels of a voxel-wise fit, relative to `bids_dir`. May hold {subject}. Default: the
  # voxels inside every run's brain mask.
  mask: null
  # The repetition time of runs whose sidecars give none. Default: from the file's header.
  tr_s: null
  # When in a volume it is read, for runs whose sidecars give no `StartTime`. Default: the middle
  # of the time in which its slices were taken.
  start_time_s: null
  # `raw` data are converted to percent signal change; `percent` data only lose their mean. `auto`
  # takes data around 0 as `percent`.
  units: auto
  # Columns of fMRIPrep's confounds table to regress out. May hold `*`, as in `trans_*`.
  confounds: []
  # Volumes to leave out at the start of each run. A stack that is shorter than the run by just
  # these volumes starts after them.
  dummy_volumes: 0
  # Columns of the confounds table that mark volumes to leave out with a value other than 0, such
  # as `motion_outlier*` and `non_steady_state_outlier*`.
  censor: []
  # Leave out volumes whose framewise displacement is above this.
  max_displacement_mm: null
  # Store a prepared run of over 16 million values in 16 bits, which halves the results' size. A
  # run stays in 32 bits if any vertex would be rounded by 1% of its change between volumes.
  half_precision: true

# The visual areas. Default: the Wang atlas in ten groups.
areas:
  # Your own label files, relative to `bids_dir`: .label, .annot, .mgz or GIFTI on the surface,
  # NIfTI for voxel-wise fits, .dlabel.nii for CIFTI. May hold {subject}, {hemi} and `*`.
  labels: []
  # The name of each number in label files that hold no names, such as `{1: V1, 2: V2}`.
  names: {}
  # The areas to analyse in hierarchical order, each with the labels that it joins, such as `{V1:
  # [V1v, V1d]}`. Default: ten groups of the Wang atlas, or each of your own labels.
  groups: {}
  # Draw the borders from each subject's own polar angle and eccentricity, with the template as a
  # prior. `labels`, such as borders that you have corrected, take precedence.
  from_prfs: false
  # With `from_prfs`: in the sensors' prediction, a vertex with no usable Gaussian fit takes the
  # pRF of the warped template.
  fill_prfs: false
  # Measure the areas, and write them and the maps for FreeView, Workbench and neuropythy.
  # `from_prfs` does so too.
  measure: false
  # Poorer fits are not used to draw or to measure the areas.
  min_r2: 0.1

# Population receptive fields, fitted to the BOLD runs of one task or of several.
prf:
  # BIDS task label, or a list such as `[wedge, ring]` to fit jointly, each task with its own
  # stimulus. The outputs are then named `task-wedge+ring`. The analysis runs only when this is
  # set.
  task: null
  # A column of events.tsv, or an entity such as `ses`, `acq` or `task`. The first model is also
  # fitted to each of its levels, and their positions, sizes and gains are compared. The pRFs of
  # all levels together still feed the other stages.
  conditions: null
  # The models to fit. The first is mapped in the report.
  models: [gaussian]
  # The haemodynamic response function: a name, or its values at the TR from lag 0. `estimate`
  # takes one from each subject's data, and `estimate_each` one for each vertex.
  hrf: spm
  # Degree of the polynomial drift of each run; 0 is an offset alone. Default: one degree for
  # every two minutes, and at least 1.
  drift_degree: null
  # Lowest and highest value of a parameter, in each model that has it, such as `{sigma: [0.2,
  # 6]}`. Default: positions within twice the stimulus's radius, and widths from a third of a
  # pixel to three times the radius.
  bounds: {}
  # Parameters to hold, in each model that has them, such as `{exponent: 0.5}`.
  fixed: {}
  # How runs are held out for `r2_cv`. Each fold costs one more fit.
  cross_validation: odd_even
  # The share of the vertices marked `responsive` that may be noise, on average. With 1, all pass.
  false_discovery_rate: 0.05
  # The r2 that a vertex also needs to count in the summaries of areas and the report's maps.
  summary_min_r2: 0.1
  # A vertex's best model is the simplest that leaves at most this share more of the held-out
  # variance unexplained than any other.
  best_model_margin: 0.02

# Gaussian pRFs that were fitted elsewhere, in place of the fit. Each map is an .mgz, GIFTI or
# FreeSurfer curvature file on the subject's surface or on fsaverage. Paths are relative to
# `bids_dir` and may hold {subject}, {hemi} and `*`.
imported_prfs:
  # Degrees to the right of fixation. Give `x` and `y`, or `angle` and `eccentricity`.
  x: null
  # Degrees above fixation, or below it with `y_axis: down`.
  y: null
  # Polar angle, in `angle_unit` and `angle_convention`.
  angle: null
  # Degrees from fixation.
  eccentricity: null
  # The size in degrees, as `size_measure` defines it. The maps are used when this is set.
  sigma: null
  # Variance explained, as a fraction or in percent. Without it every vertex counts as fitted
  # perfectly.
  r2: null
  # The response to one square degree at the pRF's centre. Default: all pRFs respond equally to a
  # full field.
  gain: null
  # Where positive `y` points.
  y_axis: up
  # Where `angle` is 0 and which way it grows. `benson` runs from 0 (up) to 180 degrees (down)
  # through the hemifield that each hemisphere sees.
  angle_convention: null
  # The unit of `angle`. Default: radians if no value passes 2 pi.
  angle_unit: null
  # Whether the `sigma` map holds the standard deviation or the full width at half maximum.
  size_measure: sigma

# Bayesian pRFs with a Balloon model, fitted to the BOLD runs of `prf.task`.
bayes:
  # The same as `prf.task`, or one of its list: the runs of all are used. The analysis runs when
  # this is set.
  task: null
  # Turns the analysis on without naming the task, or off although it is named.
  enabled: null
  # The Balloon model's state equations: linearised at rest as in the toolbox, or in full.
  haemodynamics: linearised
  # Reproduce the BayespRF toolbox: the paper's priors, white noise with its tight prior, one
  # scale for all vertices, and volumes read at 15/16 of the TR unless there is a `StartTime`.
  toolbox: false
  # `paper` has the transforms and priors of Zeidman et al. (2018), and needs data in percent.
  # `general` adapts them to any stimulus, unit of the data and haemodynamic response.
  priors: general
  # Replaces the mean and variance of latent parameters, such as `{transit: [0, 0.01]}`. A
  # variance of 0 fixes one.
  latent_priors: {}
  # The scale of positions and the largest width. Default: the furthest stimulated pixel.
  radius_deg: null
  # The smallest sigma. Default: a third of a pixel, or 0.5 with the paper's priors.
  smallest_width_deg: null
  # Mean and variance of the noise's log precision. Default: 0 and 100; the toolbox's are 4 and
  # exp(-4).
  noise_prior: null
  # Estimate each vertex's lag-one noise correlation. Never done with `toolbox`.
  autocorrelation: true
  # Follow the skewed posterior of each width, for intervals and samples. Otherwise, and with
  # `toolbox`, these come from the Gaussian posterior.
  profile_widths: true
  # A vertex that needs more is flagged as not converged.
  max_iterations: 128
  # The models to fit and compare. The first is retested, and carried to the MEG sensors.
  models: [gaussian]
  # Which vertices are fitted: those that pass the nine-square F-test, those whose ordinary pRF
  # reaches `min_r2`, or all that lie in an area.
  selection: glm
  # The family-wise error rate of the F-test.
  alpha: 0.05
  # For `selection: r2`.
  min_r2: 0.1
  # Confines any selection to these areas.
  areas: null
  # Default: the sidecars' `MagneticFieldStrength`.
  field_strength_t: null
  # Default: the sidecars' `EchoTime`.
  echo_time_s: null
  # A vertex counts in summaries and in the report's maps if it is this probable against the
  # paper's null model and against no response.
  min_probability: 0.95
  # Fit odd and even runs apart, and compare them.
  retest: true
  # Posterior samples that go through the gain matrix of each MEG task. 0 turns that off.
  n_samples: 200

# Micro-probing of the BOLD runs of `prf.task`, with the HRF and drift of that section.
microprobe:
  # The same as `prf.task`, or one of its list: the runs of all are used. The analysis runs when
  # this is set.
  task: null
  # Turns the analysis on without naming the task, or off although it is named.
  enabled: null
  # `dense` puts a probe on every pixel. `chain` keeps those that the paper's chain visits.
  # `authors_chain` is the chain of their public code, which stays far nearer the peaks.
  sampling: dense
  # Steps of the chain, shared among its starts.
  n_steps: 10000
  # The width of a probe. One that is far below a pixel reads that pixel.
  probe_sigma_deg: 0.01
  # The share of the chain's probes to keep, best first. A dense map keeps a tenth of this share
  # of its pixels, each weighted by 1 / eccentricity, which is about the same region.
  k_threshold: 0.15
  # Probes are kept only if their variance explained is within this of the best probe's.
  ve_range: 0.1
  # How clusters are counted. `time_series` adds Gaussians while each explains significantly more
  # of the signal. `paper` applies the gap statistic and `index` to the kept probes.
  rule: time_series
  # With the paper's rule, what chooses among two or more clusters.
  index: davies_bouldin
  # With the paper's rule, the least by which a split must raise the gap statistic. At 0 one
  # standard error is enough, which splits about half of all single fields.
  min_gap: 0.5
  # The most clusters that a vertex may have. The paper took 4, and 8 for albinism.
  max_clusters: 4
  # The most that noise alone may give a vertex a cluster, as a probability.
  alpha: 0.001
  # With `time_series`, the same bound for each further cluster.
  alpha_further: 0.05
  # With `time_series`, the least that each of several clusters must add to the variance
  # explained, as a share of it. This keeps small faults of the model from becoming clusters.
  min_share: 0.04
  # Analyse odd and even runs apart as well, for `r2_cv` and `retest`. It triples the time.
  held_out: true
  # Probe only the vertices of these areas. Default: all vertices.
  areas: null
  # Store the probe maps of this many vertices: the best fitted of each number of clusters in
  # turn. `null` stores those of all vertices with a cluster.
  n_maps: 200
  # The column of participants.tsv whose groups are compared. Default: the top-level
  # `group_column`, or else `group` if it is there.
  group_column: null

# How to read the MEG and EEG recordings.
meg:
  # Which sensors to use: `[meg]`, `[eeg]`, or `[meg, eeg]` for EEG that is in the MEG files.
  # Default: MEG, or EEG where there is no MEG.
  modalities: null
  # How long after its event or trigger a stimulus reached the screen: one number, one for each
  # task, one for each subject (`{sub-01: 0.017, sub-02: 0.033}`), or one such mapping inside the
  # other. Leave it at 0 if events.tsv or a `photodiode` already allows for the projector.
  delay_s: 0.0
  # The tasks whose onsets are moved to when a photodiode saw the screen change.
  photodiode: {}
  # The tasks whose events come from a trigger channel in place of events.tsv.
  triggers: {}
  # Which sensors are used, and what is applied to both their data and their gain.
  sensors:
    # Sensors to leave out in every subject, beside those marked in a recording or channels.tsv.
    bad: []
    # Apply the signal-space projectors that a recording holds but has not yet applied.
    projectors: true
    # The CTF compensation grade. Default: that of the first run.
    ctf_grade: null
    # Run signal-space separation on Neuromag recordings that were not MaxFiltered. MaxShield
    # recordings need it. Mark bad sensors first, or their noise spreads to all.
    maxwell_filter: false
    # Add temporal signal-space separation in windows of this length, such as 10. It also removes
    # interference from close by, such as dental work. Needs `maxwell_filter`.
    tsss_s: null
    # Follow the head by its coils, and bring each run to the position in its header. Needs
    # `maxwell_filter`, and coils that were on throughout.
    movement_compensation: false
    # One of MNE's standard EEG montages, such as `biosemi64`, to use in place of any recorded
    # electrode positions. Default: electrodes.tsv, else the recording, else a montage by name.
    montage: null
  # What is removed from the recordings of both tasks. The gain gets the same projectors.
  artefacts:
    # Notch the mains frequency and its multiples, but never a flicker harmonic that is fitted.
    line_noise: false
    # The mains frequency. Default: the sidecar's PowerLineFrequency, else the recording's own.
    line_hz: null
    # Find blinks, in an EOG channel or else in the sensors near the eyes, and project them out.
    blinks: false
    # Find heartbeats, in an ECG channel or else in the sensors, and project them out.
    heartbeat: false
    # Where the patterns to remove come from: the principal components of the average artefact
    # (signal-space `projection`), or the independent components that follow it (`ica`).
    method: projection
    # The most patterns of each artefact and sensor type. Only those above the noise are taken.
    max_components: 3
    # The channel that shows the blinks. Default: the best of those of type EOG.
    eog_channel: null
    # The channel that shows the heartbeat. Default: the best of those of type ECG.
    ecg_channel: null

# The gain matrix, from each vertex to each sensor.
gain:
  # The conductor: a sphere for each sensor, one sphere, or the head's own shape (`bem`), which is
  # the most exact. EEG always takes the head's own shape.
  model: overlapping_spheres
  # Of the brain, the skull and the scalp, in siemens per metre. They matter only for EEG.
  conductivities: [0.3, 0.006, 0.3]
  # The centre of the single sphere in head coordinates. Default: fitted to the inner skull.
  origin_m: null
  # The surface that carries the dipoles. Kupers et al. (2021) used the pial one.
  surface: white
  # Compute the gain of the vertices in the areas, or of the whole cortex.
  vertices: areas

# Which pRFs predict the sensors, and how they are smoothed.
prediction:
  # A model of `prf.models`, `microprobe` (a Gaussian for each cluster), `benson` (the template)
  # or `group` (the other subjects' average). Default: the first of `prf.models`.
  prfs: null
  # The pRFs of a subject that has no fMRI.
  without_fmri: benson
  # Further choices of `prfs`, which the steady-state stage compares at the sensors. Default: the
  # others of `prf.models`, and `microprobe` if that section is on.
  compare: null
  # Each area's peak response under `benson` or `group`: the same for all, the mean of the other
  # subjects' medians, or a number for each area to use. Default: `group` for the group's maps,
  # and `equal` for the template.
  area_gains: null
  # Width of the smoothing of fitted pRFs along the surface. 0 turns it off.
  smoothing_fwhm_mm: 3.0
  # Weight each vertex by the area of cortex that it stands for.
  area_weighting: false

# How far the brain may be from the sensor model. Each size is a standard deviation.
model_error:
  # How many plausible models are drawn.
  n_members: 240
  # The shift of the head against the sensors, along each axis.
  coregistration_mm: 2.0
  # The turn of the head, about each axis.
  coregistration_deg: 1.0
  # A tilt of the currents, about each axis. It also stands for errors of the head model.
  orientation_deg: 5.0
  # How far the borders between areas lie from those of the labels.
  border_mm: 2.5
  # Smooth changes of source strength within an area, as a natural logarithm.
  strength: 0.3
  # How far the BOLD amplitude is from the neural one, patch by patch, as a logarithm.
  amplitude: 0.25
  # The logarithm of an exponent on each pRF's response.
  compression: 0.2
  # The logarithm of the pRFs' size in the MEG over their given size.
  prf_size: 0.2
  # Smooth shifts of the pRFs along each axis, at 5 degrees from fixation. They are half as large
  # at fixation. The fit's own standard errors are added.
  prf_position_deg: 0.2
  # The offset of gaze, along each axis.
  gaze_deg: 0.25
  # The field of active cortex outside the areas, as a share of an area's own.
  outside: 0.05
  # A distortion of every field over the sensors, as by a spherical head model or by the sensors'
  # calibration, relative to the field. Only the evoked filters allow for it.
  field_pattern: 0.1
  # How much earlier or later than the rest of its area the part that leaks may respond.
  latency_spread_ms: 8.0
  # Multiplies `amplitude`, `prf_size` and `prf_position_deg` if the pRFs are not the subject's
  # own.
  template_prfs_factor: 2.0
  # Multiplies the coregistration's sizes, `border_mm` and `strength` if fsaverage stands in for
  # the subject's cortex.
  template_anatomy_factor: 1.5
  # A further tilt of the currents in that case, because the subject's folds are others.
  template_folding_deg: 25.0

# Steady-state fields.
ssvef:
  # BIDS task label. The analysis runs only when this is set. With `conditions: task`, a list of
  # tasks that show the same stimuli.
  task: null
  # A column of events.tsv, such as `attention`, or one of the entities `ses`, `acq`, `task` and
  # `run`. Each of its levels gets results of its own, and the levels are compared.
  conditions: null
  # The rate of contrast reversals.
  frequency_hz: null
  # Cleaned epochs (`_epo.fif`) to use in place of the recordings, relative to `bids_dir`: a file
  # for each run, or one for all. May hold {subject}, {session}, {task} and `*`.
  epochs: null
  # The start of each event that is left out, as it holds the transient response.
  skip_s: 0.15
  # The length of each epoch, cut down to whole cycles. Default: the rest of the event.
  window_s: null
  # Whether the flicker starts afresh at each `event`, or goes on from the first event of the
  # `run`. It matters only when onsets are no whole number of cycles apart. `auto` takes `event`
  # unless the data clearly follow `run`.
  flicker_clock: auto
  # Multiples of the flicker's rate that are fitted as further responses.
  harmonics: [2, 3]
  # The band whose power is fitted as a further response. `null` turns it off.
  broadband_hz: [60, 150]
  # Draws of the null behind `p_corrected`.
  n_permutations: 1000
  # Random splits of the runs for the split-half reliability.
  n_splits: 1000
  # Draws of subjects for the group's intervals.
  n_bootstraps: 10000
  # How the steady-state epochs are cleaned.
  cleaning:
    # A sensor's epoch is bad below this multiple of the median variance of its sensor type.
    min_variance_ratio: 0.05
    # It is also bad above this multiple. `null` sets no upper limit.
    max_variance_ratio: 20
    # An epoch is dropped when more than this share of its sensors is bad.
    max_bad_sensors: 0.2
    # A sensor is dropped when it is bad in more than this share of the remaining epochs.
    max_bad_epochs: 0.2
    # Slower drift is removed from each epoch. At most a quarter of the flicker's rate is used.
    highpass_hz: 1
    # Noisepool-PCA tries from 0 to this many components. 0 turns it off.
    max_components: 10
    # Remove just this many components. Default: chosen by the agreement between runs.
    n_components: null
    # The share of the good sensors, those with least flicker response, in the noise pool.
    pool_share: 0.5
  # Which vertices predict the sensors.
  vertices:
    # The least variance that the unsmoothed pRF must explain in the fMRI data.
    min_r2: 0.1
    # The farthest pRF centre. Default: as far as this task's apertures reach.
    max_eccentricity_deg: null
    # Leave out vertices whose peak response passes this many times the median positive peak, in
    # the fMRI runs or to bars across this task's screen.
    max_peak_ratio: 10.0
    # Surface maps on fsnative that are above 0 at veins, relative to `bids_dir`. Holds {hemi},
    # and may hold {subject}.
    vein_mask: null
    # Take as a vein each vertex whose mean BOLD is below this fraction of the areas' median.
    min_mean_bold: null
    # Give every pRF a height of 1 in place of its fMRI gain, as Eickhoff et al. (2025) did.
    unit_height: false
    # Areas with fewer usable vertices are reported and left out.
    min_per_area: 10

# The steady-state fit, repeated with rotated and scaled pRFs.
sweeps:
  # Anticlockwise rotations of the pRFs about fixation.
  rotations_deg: [-180, -135, -90, -45, 0, 45, 90, 135, 180]
  # Factors on the pRFs' sizes.
  scales: [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1, 1.3, 1.6, 1.9, 2.4, 2.9, 3.6, 4.4, 5.4, 6.6, 8.1, 10]
  # The sensors that `r2` is averaged over: the union of each step's best by the `model`, or the
  # best by split-half `reliability`. The tables give the other selections beside it.
  selection: model
  # How many sensors count as the best.
  n_sensors: 10
  # How often the pRFs are shuffled over the cortex as a control.
  n_shuffles: 100

# Evoked fields and the latency of each area.
erf:
  # BIDS task label. The analysis runs only when this is set. With `conditions: task`, a list of
  # tasks that show the same stimuli.
  task: null
  # A column of events.tsv, such as `attention`, or one of the entities `ses`, `acq`, `task` and
  # `run`. Each of its levels gets results of its own, and the levels are compared.
  conditions: null
  # Which vertices predict the evoked fields.
  vertices:
    # The least variance that the unsmoothed pRF must explain in the fMRI data.
    min_r2: 0.15
    # The farthest pRF centre. Default: as far as this task's apertures reach.
    max_eccentricity_deg: null
    # Leave out vertices whose peak response passes this many times the median positive peak, in
    # the fMRI runs or to bars across this task's screen.
    max_peak_ratio: 10.0
    # Surface maps on fsnative that are above 0 at veins, relative to `bids_dir`. Holds {hemi},
    # and may hold {subject}.
    vein_mask: null
    # Take as a vein each vertex whose mean BOLD is below this fraction of the areas' median.
    min_mean_bold: null
    # Give every pRF a height of 1 in place of its fMRI gain, as Eickhoff et al. (2025) did.
    unit_height: false
    # Areas with fewer usable vertices are reported and left out.
    min_per_area: 10
  # Cleaned epochs (`_epo.fif`) to use in place of the recordings, relative to `bids_dir`. May
  # hold {subject}, {session}, {task} and `*`.
  epochs: null
  # Averages (`_ave.fif`) to use in place of the recordings, one for each aperture and in their
  # order. A path like `epochs`. The paper's held-out measures cannot be computed from them.
  evoked: null
  # The comments of the averages to take from `evoked`, in the order of the apertures. Default:
  # all of them, in the file's order.
  evoked_conditions: null
  # The noise covariance (`_cov.fif`) of single trials, which `evoked` needs. A path like
  # `epochs`.
  noise_cov: null
  # The times after stimulus onset that are fitted.
  window_ms: [0, 400]
  # The times that give each trial's baseline and the noise covariance. With null, nothing is
  # subtracted and the covariance comes from the fitted window.
  baseline_ms: [-100, 0]
  # Zero-phase high-pass filter of the recording. Above about 1 Hz it distorts responses.
  highpass_hz: null
  # Zero-phase low-pass filter.
  lowpass_hz: null
  # Fit at this rate, after a low-pass filter at a third of it. Default: the recording's.
  resample_hz: null
  # Drop a trial whose peak-to-peak amplitude, at any sensor, is this many times the usual one of
  # that sensor. null keeps such trials.
  reject_factor: 5
  # Also drop trials above these peak-to-peak amplitudes, in T for `mag`, T/m for `grad` and V for
  # `eeg`. As in MNE, axial gradiometers count as `mag`.
  reject: {}
  # Whiten the data and the prediction. Without it, gradiometers outweigh magnetometers, and EEG
  # outweighs all MEG.
  whiten: true
  # The most dimensions that whitening keeps. Default: from the header and the data.
  rank: null
  # The ridge solutions to choose from, as fractions of the least-squares solution's length.
  fractions: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
  # What finds the penalty of each fraction. `newton` solves for it. `fracridge` is the package
  # that the paper used, which interpolates it and is slower.
  solver: newton
  # How many times the trials are split at random into four sets. The paper splits once.
  n_repeats: 20
  # Full width at half maximum of the Gaussian that smooths the weights for `significant` and
  # `latency_ms`.
  smoothing_ms: 20
  # The accepted chance that any silent area is called significant, at any time.
  alpha: 0.05
  # The margin for leaks between areas in `significant` and the intervals. At 2 it is the size of
  # the errors under `model_error`, and 0 tests against noise alone. Lowering it gives no further
  # area the verdict `report`.
  misfit_margin: 2
  # Permutations of the stimulus labels.
  n_permutations: 1000
  # Draws behind the 95% intervals of latencies and of their differences.
  n_bootstraps: 1000
  # Refit across sensor types, stimulus groups, left-out stimuli and subsets of the areas.
  validate_model: true
  # Simulations in which all areas respond at once, with the subject's strengths and noise.
  n_controls: 10
  # Refit with rotated and with scaled pRFs, at the steps of the `sweeps` section.
  sweeps: true

# pRFs from electrodes, and their comparison across signals and with BOLD.
ephys:
  # BIDS task label. The analysis runs only when this is set.
  task: null
  # The types in channels.tsv that are electrodes.
  channel_types: [ECOG, SEEG, DBS, LFP, MUA, BB, HP, LP]
  # The column of the electrodes or channels table that names the area. Default: `area`,
  # `location`, `region` or `roi`.
  area_column: null
  # The column that names the array. Default: `array` or `group`.
  array_column: null
  # The channel with pulses that all recording systems share, or `digital` for the digital input
  # in Blackrock .nev files. With it, files that differ only in `acq` are one run. Default, for
  # systems that share their events: the one channel of type TRIG.
  sync_channel: null
  # The ElectricalSeries to read from NWB files. Default: the fastest.
  nwb_series: null
  # Leave out trials, or runs, with less than this in a column of events.tsv, or of scans.tsv,
  # such as `{fixation: 0.8}`.
  min_quality: {}
  # Any of `mua`, `broadband` and the names in `bands`. Default: those that the sampling rate
  # allows, with `broadband` only where it is too low for all of `mua_band_hz`.
  signals: null
  # The band that is rectified. Slower recordings lose its top, as long as two octaves remain.
  mua_band_hz: [500.0, 9000.0]
  # Smooths the rectified signal, which is then sampled at five times this rate.
  mua_lowpass_hz: 200.0
  # The top of the LFP, which is then sampled at 10/3 of this rate.
  lfp_lowpass_hz: 150.0
  # The LFP bands in hertz, each without its upper end.
  bands: {theta: [4.0, 8.0], alpha: [8.0, 16.0], beta: [16.0, 30.0], lowgamma: [30.0, 60.0], highgamma: [60.0, 120.0]}
  # The length of a multitaper window.
  taper_window_s: 0.5
  # The time from one multitaper window to the next.
  taper_step_s: 0.05
  # Spectra are smoothed by this over `taper_window_s` to either side: by default 10 Hz, which
  # mixes theta, alpha and beta. 1.5 keeps them apart, with more noise.
  time_bandwidth: 5.0
  # Keep each multitaper window inside the response window, which must then be at least as long.
  # Otherwise only its centre is, and it reaches into the neighbouring positions.
  confine_tapers: false
  # The range of broadband power.
  broadband_hz: [70.0, 170.0]
  # The mains frequency to remove, with its harmonics, from the LFP and the broadband signal.
  line_noise_hz: null
  # Subtract from each channel the mean of its recording system's good channels, or of its
  # array's.
  reference: recorded
  # The time after each onset that is averaged.
  response_window_s: [0.05, 0.5]
  # The time before the stimulus, after each pause, that gives a run's baseline.
  baseline_s: 1.0
  # A channel is saturated in a run if more of its samples than this stay at an extreme.
  max_clipped: 0.005
  # Responses that are already reduced, in place of recordings: for each signal a .npy, .mat or
  # .tsv file of channels x positions, relative to `bids_dir`. May hold {subject}, and `*` for one
  # file a run. The positions are the frames of the task's apertures.
  responses: {}
  # The models to fit to every signal.
  models: [gaussian, signed, css, dog]
  # Lowest and highest value of a parameter, in each model that has it, as in `prf.bounds`.
  bounds: {}
  # Parameters to hold, in each model that has them.
  fixed: {}
  # How runs are held out for `r2_cv`. A single run that repeats its apertures is split.
  cross_validation: odd_even
  # Classic receptive fields, from thin bars that move right, up, left and down.
  classic:
    # BIDS task label. Its events have a row a sweep, with the column `direction_deg`: 0 is to the
    # right and 90 up. The fields are mapped only when this is set.
    task: null
    # The bar's speed, where the events have no column of this name.
    speed_deg_s: null
    # The x and y that the bar crosses halfway through a sweep, where the events have no columns
    # `centre_x_deg` and `centre_y_deg`.
    centre_deg: [0.0, 0.0]
    # The response starts and ends this many standard deviations from its peak.
    edge_sd: 1.65
    # The signal-to-noise ratio that a field needs to be compared with pRFs.
    min_snr: 3.0
  # Which pRFs are compared. Thresholds apply to the held-out r2, or to r2 if there is none.
  comparison:
    # For comparing centres, sizes and exponents.
    min_r2: 0.25
    # For counting a pRF as negative or as having a surround.
    sign_min_r2: 0.2
    # By how much `signed` or `dog` must also beat `gaussian` for that.
    sign_advantage: 0.05
    # For the slope of size against eccentricity.
    slope_min_r2: 0.5
    # The same, for vertices or voxels.
    bold_min_r2: 0.05
    # The fewest electrodes, or vertices, that give a slope.
    min_electrodes: 10
    # The least range of eccentricity that gives a slope, from the 10th to the 90th percentile.
    min_span_deg: 1.0
    # The fewest subjects, or else arrays, that give a mixed model.
    min_groups: 4
    # The BOLD area of each electrode area whose name differs. V4 finds hV4 by itself.
    bold_areas: {}
    # `_desc-<model>_prf.tsv` files of another study, relative to `bids_dir`, to compare with in
    # place of this study's BOLD.
    bold_tables: []

# The HTML reports.
report:
  # The format of the figures saved in `figures/`. PNG has 300 dots per inch. In SVG and PDF the
  # text stays text, and only maps and clouds of dots are pictures, of that resolution.
  figure_format: png

# How the work is divided.
execution:
  # Jobs that share each per-vertex fit of a subject. Results are the same for any number.
  shards: 1
  # Other output folders. A result that one of them holds, made from the same inputs, settings and
  # code, is copied in place of being computed.
  reuse: []
