ERF_LATENCY:
  about: When each area responds, a row an area in the order of the hierarchy. In a fit of averages, what needs held-out trials is n/a, and the sidecar's Notes say what that is.
  fields: &latency
    area: The visual area.
    t25_ms: When the area's cumulative positive variance explained reaches 25% (Eickhoff et al. 2025). [ms]
    t50_ms: When it reaches 50%. A weak area is drawn toward the middle of the window. [ms]
    t75_ms: When it reaches 75%. [ms]
    significant: Whether p_corrected is at most erf.alpha.
    latency_ms: The centre of the main lobe of the area's weight, which does not depend on its strength. n/a unless significant. [ms]
    latency_low_ms: The lower bound of its 95% interval. [ms]
    latency_high_ms: The upper bound of its 95% interval. [ms]
    model_error_ms: The standard deviation of latency_ms under the margin for model error alone. The interval includes it. [ms]
    p_corrected: From permuting stimulus labels or, for averages, from simulated noise. It is corrected over areas and times, with a margin for leaks from other areas.
    p_noise: The same without that margin. It is right only if the gain and the pRFs are exact.
    peak_weight: The signed weight at the peak of the main lobe. [arbitrary]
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
ERF_TIMECOURSES:
  about: Each area's share of the evoked fields over time.
  fields:
    area: The visual area.
    time_ms: &time Time from stimulus onset. [ms]
    variance_explained: Equation 1 on held-out trials, as a fraction, averaged over repeats. It counts variance that other areas could explain too. n/a for averages.
    unique_variance: How much of the held-out energy is lost when the area is dropped and the rest refitted, as a fraction. For averages, nothing is held out.
    ridge_weight: The signed weight of the ridge regression, averaged over repeats. For averages, that of least squares. [arbitrary]
    weight: The signed and smoothed least-squares weight, which the test and latency_ms use. [arbitrary]
    weight_se: Its standard error from noise. [arbitrary]
    weight_margin: Its margin for what the model fails to explain. [arbitrary]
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
  about: Differences in latency_ms between pairs of significant areas.
  fields:
    first_area: &first The area that is lower in the hierarchy.
    second_area: &second The area that is higher.
    difference_ms: The latency of the second less that of the first. [ms]
    difference_low_ms: The lower bound of its 95% interval, not corrected over pairs. [ms]
    difference_high_ms: &high The upper bound of that interval. [ms]
    model_error_ms: The standard deviation of the difference under the margin for model error alone. The interval includes it. [ms]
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
ERF_PAIRS:
  about: Differences in latency_ms between areas, over the subjects in whom both are significant.
  fields:
    first_area: *first
    second_area: *second
    n_subjects: Those subjects.
    difference_ms: The mean latency of the second less that of the first. [ms]
    difference_low_ms: The lower bound of its 95% t interval, widened by the subjects' median model_error_ms and not corrected over pairs. [ms]
    difference_high_ms: *high
ERF_ORDER:
  about: One-sided tests that latency rises along the order of the areas.
  fields:
    measure: latency_ms, t50_ms, or control_t50_ms, whose order comes from strength alone.
    n_subjects: Subjects who have the measure in two areas or more.
    tau: The mean of their Kendall's tau with the order of the areas, from -1 to 1.
    p_within: From shuffling each subject's areas. It speaks of these subjects.
    p_between: From flipping the sign of each subject's tau. It speaks of the population, and needs five subjects to fall below 0.05.
