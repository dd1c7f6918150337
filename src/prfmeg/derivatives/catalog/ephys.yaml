EPHYS_RESPONSES:
  about: Each electrode's response to each stimulus position. MUA is in V and power in V^2/Hz; responses that were reduced elsewhere keep their units.
  fields:
    response: For each signal, runs x channels x positions, above the run's baseline. The positions are the frames of the task's stack, followed for recordings by the blank. What was not measured is NaN.
    baseline: For each signal of a recording, runs x channels.
    run: The name of each run. A single recorded run that repeats its apertures gives two, odd and even.
    channels: The `channel`, `array` and `area` of each electrode.
    apertures: Positions x rows x columns. The attribute `radius_deg` gives their size.
EPHYS_QUALITY:
  about: The state of each electrode in each run. Only good ones are used.
  fields:
    run: The run.
    channel: The electrode. Where recording systems share names, each starts with its `acq` label.
    status: One of `good`, `marked bad`, `dead`, `saturated` and `not finite`.
    sd_uv: The standard deviation of the raw voltage. [uV]
    clipped: The share of samples that stay at the highest or lowest value.
EPHYS_RECORDINGS:
  about: Each recording system of each run, and how its clock relates to the first system's.
  fields:
    run: The run.
    file: The recording.
    sfreq_hz: The sampling rate. [Hz]
    duration_s: The length. [s]
    n_electrodes: Its channels that are electrodes.
    n_pulses: The pulses that it shares with the first system.
    offset_s: Its time at the first system's first sample. [s]
    drift_ppm: How much faster its clock runs. [ppm]
    residual_ms: The largest error of a pulse after alignment. [ms]
    n_trials: The run's events that are used, blanks included.
    n_left_out: Those that fall short of `min_quality`.
EPHYS_PRFS:
  about: The pRFs of electrodes, a row for each model, signal and electrode. What was not fitted is n/a.
  fields:
    subject: The subject's label, in the group's table.
    channel: &channel The electrode.
    array: &array Its array, or `unlabelled`.
    area: &area The electrodes' area, or `unlabelled`.
    signal: &signal "`mua`, `broadband`, an LFP band, or a name from `ephys.responses`."
    model: &model The pRF model.
    x: &x The centre's distance to the right of fixation. [deg]
    y: &y The centre's distance above fixation. [deg]
    sigma: The standard deviation of the (central) Gaussian. [deg]
    eccentricity: &eccentricity The centre's distance from fixation. [deg]
    polar_angle: The centre's angle, anticlockwise from the right horizontal meridian. [deg]
    gain: The signal's change for a model response of 1, in the unit of the responses.
    r2: The fraction of the variance about the mean that the pRF explains, in the averaged runs.
    r2_cv: The same fraction in held-out runs, or showings of a single run; the mean over folds.
    noise_ceiling: The r2_cv that the true signal would reach.
    size: The standard deviation of the response to a point; sigma over the root of the exponent for css. [deg]
    baseline: The fitted response to no stimulus, in the unit of the responses.
    peak: The largest predicted response, negative if it is a decrease.
    "{parameter}": A further parameter, measure, standard error or flag of the model, as in the table of BOLD pRFs.
CLASSIC_FIELDS:
  about: Classic receptive fields from thin moving bars, a row an electrode. A field that any direction's sweep does not cross is n/a.
  fields:
    channel: *channel
    array: *array
    area: *area
    signal: MUA, or broadband power in slow recordings.
    x: *x
    y: *y
    eccentricity: *eccentricity
    width: From the left to the right border. [deg]
    height: From the lower to the upper border. [deg]
    size: Half the root of width times height. [deg]
    sigma: The geometric mean of the horizontal and vertical standard deviation. [deg]
    latency_ms: The delay of the response, from opposite sweeps. [ms]
    snr: The height of the fitted response over the standard deviation of the 20 ms bins before the sweep, in the worst direction.
EPHYS_SUMMARY:
  about: Each model's fit to each signal in each area. Measures are medians.
  fields:
    area: *area
    signal: *signal
    model: *model
    n_fitted: The electrodes with a fit.
    n_good: Those above `comparison.min_r2`.
    r2: The r2 of the fitted electrodes.
    r2_cv: Their held-out r2.
    eccentricity: The eccentricity of the good electrodes. [deg]
    size: Their size. [deg]
EPHYS_MODELS:
  about: Models within a signal, a row a pair. Without held-out runs there are no tests.
  fields: &r2_tests
    area: *area
    signal: *signal
    first: The first of the pair.
    second: The second of the pair.
    n: The electrodes with a held-out r2 in both.
    r2_first: The first's median held-out r2.
    r2_second: The second's median held-out r2.
    r2_difference: The median of the second's held-out r2 less the first's.
    p_paired: Wilcoxon's signed-rank test of that difference, with Holm's correction over the pairs.
    p_kruskal: The Kruskal-Wallis test over all that are compared, as in the paper.
    p_tukey: Tukey's test of the pair's mean ranks, as in the paper.
EPHYS_SIGNALS:
  about: Signals within an electrode, a row a pair. MUA comes first, and classic fields count as the signal `classic`.
  fields:
    <<: *r2_tests
    model: *model
    n_good: The electrodes where both pass `comparison.min_r2`, or `classic.min_snr`. The columns that follow are theirs.
    distance: The median distance between the two centres. [deg]
    distance_{quartile}: Its lower or upper quartile. [deg]
    size_ratio: The median of the second's size over the first's.
    size_ratio_{quartile}: Its lower or upper quartile.
    size_difference: The median of the second's size less the first's. [deg]
    p_size: Wilcoxon's signed-rank test of the ratio's logarithm, uncorrected.
EPHYS_SIGNS:
  about: Positive pRFs, negative pRFs and those with a surround. Measures are medians, and tests are uncorrected.
  fields:
    area: *area
    signal: *signal
    kind: "`positive` or `negative` under `signed`, or `surround` under `dog`. The last two beat `gaussian` by `sign_advantage`."
    n_fitted: The electrodes with a fit.
    n: Those of this kind, above `sign_min_r2`.
    gain: Their gain.
    eccentricity: Their eccentricity. [deg]
    size: Their size. [deg]
    surround_amplitude: The surround's height over the centre's.
    distance_to_mua: The distance from the same electrode's MUA pRF. [deg]
    eccentricity_excess: How much more eccentric the positive Gaussian of the same data is. [deg]
    p_eccentricity: Wilcoxon's signed-rank test of that.
    size_excess: How much larger the positive Gaussian of the same data is. [deg]
    p_size: Wilcoxon's signed-rank test of that.
    p_size_by_sign: The rank-sum test of the sizes of negative against positive pRFs.
EPHYS_EXPONENTS:
  about: The exponents of `css` above `comparison.min_r2`. Tests are uncorrected.
  fields:
    area: *area
    signal: *signal
    n: The electrodes.
    exponent: Their median exponent.
    exponent_{quartile}: Its lower or upper quartile.
    p_below_one: Wilcoxon's one-sided signed-rank test against 1.
    p_kruskal: The Kruskal-Wallis test over the area's signals.
    exponent_bold: The median of the area's BOLD pRFs, in the group's table.
    p_bold: The rank-sum test against those.
EPHYS_SLOPES:
  about: Size against eccentricity, above `comparison.slope_min_r2`. The group's table compares it with BOLD, and then both keep to the eccentricities that they share.
  fields:
    area: *area
    model: *model
    signal: *signal
    sign: Of the largest response. Positive and negative pRFs have a line each.
    n: The electrodes.
    eccentricity_min: The nearest of them. [deg]
    eccentricity_max: The furthest of them. [deg]
    intercept: The size at fixation. [deg]
    slope: The rise of size with eccentricity. [deg/deg]
    slope_{end}: An end of its 95% confidence interval. [deg/deg]
    p_slope: The test of the slope against 0.
    random_effect: "`subject` or `array` for a mixed model, and `none` for least squares."
    n_bold: The vertices or voxels.
    bold_intercept: Their size at fixation. [deg]
    bold_slope: Their slope. [deg/deg]
    bold_slope_{end}: An end of its 95% confidence interval. [deg/deg]
    bold_random_effect: "`subject` or `none`."
    difference: The signal's slope less BOLD's. [deg/deg]
    difference_{end}: An end of its 95% confidence interval. [deg/deg]
    f_ols: F of the interaction in the least-squares fit of size ~ signal x eccentricity, as in the paper.
    p_ols: Its p-value.
    p_robust: The test of the two least-squares slopes, each with its own robust error.
    p_mixed: The test of `difference`, where either line is a mixed model.
    p_shared: The test of `difference`, with errors that allow for neighbours and arrays that share noise.
    p_corrected: "`p_shared`, with Holm's correction over the signals of an area and model."
    verdict: "`differs` if that is below 0.05, and else `no difference found`, which is no proof of equality."
    note: Why the row has no slope, or no comparison with BOLD.
