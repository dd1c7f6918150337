ERF_LATENCY:
  about: When each area responds, a row an area in the order of the hierarchy. In a fit of averages, what needs held-out trials is n/a, and the sidecar's Notes say what that is.
  fields: &latency
    area: The visual area.
    verdict: Whether first_peak_ms and onset_ms can be quoted. It is report, caution or none.
    verdict_reason: Why the verdict is not report, and what to do.
    first_peak_ms: The centre of the first significant peak of the area's weight, of either sign. Strength does not move it. [ms]
    first_peak_low_ms: The lower bound of its 95% interval, for noise and model error. [ms]
    first_peak_high_ms: The upper bound of that interval. [ms]
    first_peak_model_error_ms: The standard deviation of first_peak_ms under model error alone. [ms]
    first_peak_sign: 1 for a current out of the cortex, and -1 for one into it.
    onset_ms: When the weight reaches half of that peak, corrected for the smoothing. [ms]
    onset_low_ms: The lower bound of its 95% interval. [ms]
    onset_high_ms: The upper bound of that interval. [ms]
    n_peaks: How many significant peaks the area has.
    t25_ms: When the area's cumulative positive variance explained reaches 25% (Eickhoff et al. 2025). [ms]
    t50_ms: When it reaches 50%. A weak area is drawn toward the middle of the window. [ms]
    t75_ms: When it reaches 75%. [ms]
    significant: Whether p_corrected is at most erf.alpha.
    latency_ms: The centre of the largest significant peak of the area's weight, which does not depend on its strength. n/a unless significant. [ms]
    latency_low_ms: The lower bound of its 95% interval. [ms]
    latency_high_ms: The upper bound of its 95% interval. [ms]
    model_error_ms: The standard deviation of latency_ms under the margin for model error alone. The interval includes it. [ms]
    p_corrected: Against noise and the leaks of an ensemble of plausible models, corrected over areas and times.
    p_noise: The same against noise alone. It is right only if the gain and the pRFs are exact.
    peak_weight: The signed weight at the top of that largest peak. [arbitrary]
    peak_variance_explained: The largest variance explained (Equation 1) in the window, as a fraction.
    peak_unique_variance: The largest unique variance in the window, as a fraction.
    t50_one_split_ms: The median over repeats of t50_ms from a single split, as the paper computes it. [ms]
    t50_one_split_sd_ms: Its standard deviation over repeats. [ms]
    unique_share: The share of the area's stimulus-specific prediction that the other areas cannot mimic.
    control_latency_ms: The one latency of all areas in the equal-latency control. [ms]
    control_t25_ms: The median t25_ms of the control. [ms]
    control_t50_ms: The median t50_ms of the control. What it adds to control_latency_ms comes from weakness alone. [ms]
    control_t75_ms: The median t75_ms of the control. [ms]
    flag: Any of empty, collinear, nearly_collinear, possible_leak, near_margin, ambiguous and at_edge. The method's page explains them.
ERF_PEAKS:
  about: Every significant peak of each area's weight, in their order.
  fields:
    area: The visual area.
    peak_ms: The centre of the peak. [ms]
    peak_low_ms: The lower bound of its 95% interval. [ms]
    peak_high_ms: The upper bound of that interval. [ms]
    sign: 1 for a current out of the cortex, and -1 for one into it.
    weight: The signed weight at the peak. [arbitrary]
    p_corrected: The least p-value at any time within the peak, corrected over areas and times.
    is_first: Whether this is the area's first_peak_ms, which passes over peaks below a tenth of its largest.
ERF_TIMECOURSES:
  about: Each area's share of the evoked fields over time.
  fields:
    area: The visual area.
    time_ms: &time Time from stimulus onset. [ms]
    variance_explained: Equation 1 on held-out trials, as a fraction, averaged over repeats. It counts variance that other areas could explain too. n/a for averages.
    unique_variance: How much of the held-out energy is lost when the area is dropped and the rest refitted, as a fraction. For averages, nothing is held out.
    ridge_weight: The signed weight of the ridge regression, averaged over repeats. For averages, that of least squares. [arbitrary]
    weight: The signed and smoothed weight by generalised least squares, which the test and the latencies use. [arbitrary]
    weight_se: Its standard error from noise. [arbitrary]
    weight_margin: Its standard error from the errors of the model. [arbitrary]
    p_corrected: Corrected over areas and times.
    cosine: Between the area's whitened prediction and the whitened averages, over all stimuli weighted by their trials. It is positive for an outward current.
ERF_MODEL:
  about: The fit of all areas together, a row a time. The sidecar gives the whitened rank and the stimulus duration in seconds.
  fields:
    time_ms: *time
    variance_explained: &full Equation 2 on held-out trials, as a fraction, averaged over repeats. For averages, on the fitted data and adjusted for the number of areas.
    noise_ceiling: The share of the held-out energy that repeats in other trials, which a perfect model would explain. n/a for averages.
    fraction: The chosen ridge fraction, averaged over repeats. 1 is least squares.
ERF_DIFFERENCES:
  about: Differences in first_peak_ms between pairs of significant areas.
  fields:
    first_area: &first The area that is lower in the hierarchy.
    second_area: &second The area that is higher.
    difference_ms: The first peak of the second less that of the first. [ms]
    difference_low_ms: The lower bound of its 95% interval, which holds for all pairs together. [ms]
    difference_high_ms: &high The upper bound of that interval. [ms]
    model_error_ms: The standard deviation of the difference under the margin for model error alone. The interval includes it. [ms]
    p_corrected: For no difference, corrected over the pairs.
    main_lobe_difference_ms: The difference in latency_ms, which times each area's largest peak. [ms]
    verdict: It is report if both areas have that verdict, and else caution.
ERF_CROSSTALK:
  about: What the fit gives to each target area when one source area is active alone, with no noise and an exact gain.
  fields:
    source_area: The active area.
    target_area: The area that is credited.
    correlation: Between the two whitened predictors, about 0.
    crosstalk: The signed amplitude of the sensor signal given to the target, over that given to the source, at this fit's mean ridge fraction.
    crosstalk_if_omitted: The same by least squares when the model lacks the source, over the source's true amplitude.
ERF_VALIDATION:
  about: A row for each refit, or for each test that does not apply.
  fields: &validation
    test: &test One of sensor_type, stimulus_group, stimulus_left_out, areas_added and first_area_dropped, or all for a fit of averages.
    name: &name The held-out sensor type or stimulus group, the area added last, or the area whose time course it is.
    peak: The largest variance explained in the window, as a fraction.
    r: The correlation over time with the other type or group, with the first area's time course when fitted alone, or else with the main fit.
    note: Why the test does not apply.
ERF_REFITS:
  about: The time courses of the validations.
  fields:
    test: *test
    name: *name
    time_ms: *time
    variance_explained: Equation 1 for areas_added (of the first area) and first_area_dropped, and else Equation 2, as a fraction.
ERF_TRIALS:
  about: The trials of each aperture. Identical apertures count as the first of them, and blanks are left out.
  fields:
    aperture: The aperture's number in the stack, from 1.
    group: Its trial_type, if all its trials share one.
    n_trials: Trials that lie inside the recording, or the nave of an average.
    n_kept: Trials that were not rejected.
    used: Whether enough were kept for four splits.
ERF_AVERAGES:
  about: The evoked fields, and all else that gives latency_ms under another prediction. `prfmeg.derivatives.erf.read_averages` opens it.
  fields:
    evoked: The baseline-corrected averages (stimulus, sensor, time), in T, T/m or V. 0 at sensors that cleaned epochs lack.
    n_trials: The trials in each average.
    aperture: Each stimulus's index, from 0, into the prediction's apertures.
    whitener: Applies the projectors and whitens single trials (rank, sensor).
    times_s: Time from stimulus onset. [s]
    significant: When each area is significant (area, time).
    smoothing_ms: The full width at half maximum that smooths the weights. [ms]
    channel: The sensors, as in the prediction.
    area: The areas, as in the prediction.
    intercept: Whether each sensor has an intercept. Only a fit of two averages has none.
    fitted: Whether each area predicts a response. This and the next two exist if the fit had a sensor model.
    filters: Give the weights from the whitened trials (stimulus, rank, fitted area).
    filtered: The weights that the filters give to each area's own prediction (fitted area, fitted area).
ROTATION_TIMESWEEP:
  about: The evoked fit with rotated pRFs, a row for each rotation and time.
  fields:
    rotation_deg: Anticlockwise rotation of the pRFs about fixation. [deg]
    time_ms: *time
    variance_explained: *full
SCALING_TIMESWEEP:
  about: The evoked fit with scaled pRFs, a row for each scale and time.
  fields:
    scale: The factor on the pRFs' sizes.
    time_ms: *time
    variance_explained: *full
ERF_LATENCIES:
  about: The latency tables of all subjects.
  fields:
    subject: The subject's label.
    <<: *latency
ERF_VALIDATIONS:
  about: The validation tables of all subjects.
  fields:
    subject: The subject's label.
    <<: *validation
ERF_SUMMARY:
  about: Each area's latencies, averaged over subjects.
  fields:
    area: The visual area.
    n_subjects: Subjects who have the paper's latencies or a p-value for the area.
    n_significant: Subjects in whom the area is significant.
    latency_ms: The mean over those subjects. [ms]
    latency_low_ms: The lower bound of its 95% t interval, widened by the subjects' median model_error_ms. It needs two subjects. [ms]
    latency_high_ms: The upper bound of that interval. [ms]
    t25_ms: The mean of the paper's first quartile. [ms]
    t50_ms: The mean of the paper's median. [ms]
    t75_ms: The mean of the paper's third quartile. [ms]
    control_t50_ms: The mean t50_ms of the equal-latency controls. [ms]
    peak_variance_explained: The mean of the largest variance explained (Equation 1), as a fraction.
    n_report: Subjects whose verdict for the area is report.
    n_caution: Those whose verdict is caution.
    n_none: Those whose verdict is none.
    verdict: It is report if at least half of the subjects, and two of several, have that verdict, none if all have none, and else caution.
    first_peak_ms: The mean over the subjects with report or, if there are none, those with caution. [ms]
    first_peak_low_ms: The lower bound of its 95% t interval, widened by those subjects' median model error. [ms]
    first_peak_high_ms: *high
    onset_ms: The mean onset of the same subjects. [ms]
    onset_low_ms: The lower bound of its interval, made in the same way. [ms]
    onset_high_ms: *high
ERF_PAIRS:
  about: Differences in first_peak_ms between areas, over the subjects in whom both can be reported or, if there are none, those in whom both are significant.
  fields:
    first_area: *first
    second_area: *second
    n_subjects: Those subjects.
    verdict: It is report if the pair can be reported in at least half of the group and in two of several, and else caution.
    difference_ms: The mean first peak of the second less that of the first. [ms]
    difference_low_ms: The lower bound of its 95% t interval, widened by the subjects' median model_error_ms, with Bonferroni's correction over the pairs. [ms]
    difference_high_ms: *high
ERF_ORDER:
  about: One-sided tests that latency rises along the order of the areas.
  fields:
    measure: first_peak_ms of the areas that can be reported, which is the one to quote; latency_ms, t50_ms, or control_t50_ms, whose order comes from strength alone.
    n_subjects: Subjects who have the measure in two areas or more.
    tau: The mean of their Kendall's tau with the order of the areas, from -1 to 1.
    p_within: From shuffling each subject's areas. It speaks of these subjects.
    p_between: From flipping the sign of each subject's tau. It speaks of the population, and needs five subjects to fall below 0.05.
