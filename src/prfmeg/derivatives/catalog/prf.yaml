PRF_TABLE:
  about: The unsmoothed pRFs of one model, a row a vertex or voxel. What was not fitted is n/a. For a one-dimensional stimulus, x and the widths are on the feature's axis, or on its natural logarithm, and not in degrees.
  fields:
    hemi: The hemisphere, L or R.
    vertex: The vertex's index from 0, in the space of the BOLD runs.
    voxel_i: The voxel's index along the first axis.
    voxel_j: The voxel's index along the second axis.
    voxel_k: The voxel's index along the third axis.
    structure: The CIFTI brain structure.
    area: The visual area.
    mean_bold: The mean signal before scaling to percent. It is low in veins.
    from the models: columns
    eccentricity: The centre's distance from fixation. [deg]
    polar_angle: The centre's angle, anticlockwise from the right horizontal meridian, in (-180, 180]. [deg]
    gain: Percent signal change for a sustained model response of 1. A linear response is the stimulated volume under a field of height 1, in square degrees.
    r2: The fraction of the variance about the mean that the pRF explains, in the averaged runs without their drift and confounds.
    r2_cv: The same fraction in held-out runs, with the pRF, its gain and any estimated HRF taken from the other runs; the mean over folds.
    noise_ceiling: The r2_cv that the true signal would reach, from the agreement of repeated runs.
    p: The chance that noise alone would fit as well, allowing for the search over pRFs and for the vertex's own autocorrelation.
    q: The lowest false discovery rate, over all vertices, at which this one would pass.
    responsive: 1 if q is at most prf.false_discovery_rate, and else 0.
    in_stimulus: 1 if the centre lies within the outline of the stimulus, and else 0.
    baseline: The signal with no stimulus. [%]
    peak: The largest predicted BOLD response, negative if it is a decrease. [%]
    at_bound: 1 if a parameter ended on one of its bounds, and else 0.
    "{parameter}_se": The parameter's standard error, in its own unit. It is n/a if the parameter is fixed or on a bound. The size has one too.
    undetermined: 1 if the data leave a parameter open, and else 0. Its own flag says which.
    "{parameter}_flag": 0 if the parameter is determined or fixed, 1 if its standard error is too large for it to be an estimate, and 2 if it ended on a bound. The size has one too.
    preferred: For a one-dimensional stimulus, the preferred value, in the feature's unit.
    tuning_width: The tuning's full width at half maximum, in the feature's unit.
    hrf_peak_s: The time to peak of the vertex's own HRF. [s]
    compared: In the table of one level of prf.conditions, 1 if the contrasts use the vertex, and else 0. It is the same in all levels.
PRF_HRF:
  about: The HRF that was used or estimated, with an area of 1.
  fields:
    lag_s: Time after an impulse. [s]
    hrf: The response. [1/s]
PRF_TIMING:
  about: How well the most responsive vertices fit when the stimulus is shifted in time.
  fields:
    shift_volumes: How much later the stimulus is put.
    r2: The mean r2 of the grid search.
PRF_AREAS:
  about: Each model's pRFs in each area, and in all vertices. Measures are medians over the responsive vertices. The group's table has every subject's rows.
  fields:
    subject: The subject's label.
    model: The pRF model.
    area: The visual area, or "all".
    r2: The median r2.
    r2_cv: The median r2 in held-out runs.
    noise_ceiling: The median noise ceiling.
    size: The median size. [deg]
    from the models: medians
    preferred: The median preferred value of a one-dimensional stimulus.
    tuning_width: The median width of that tuning.
    hrf_peak_s: The median time to peak of the vertices' HRFs. [s]
    n_vertices: The area's vertices.
    n_responsive: Those that pass the test against noise and reach prf.summary_min_r2, with their centre inside the stimulus.
    n_at_bound: The responsive vertices whose fit ended on a bound. The measures leave them out, but the medians of a model's own columns, such as the exponent, keep those whose position and size are not on a bound.
    n_outside: Further vertices that pass the test and reach that r2, but are centred beyond the stimulus. The measures leave them out too.
    size_intercept: The size at fixation, on the least-squares line of size against eccentricity. [deg]
    size_slope: That line's slope. [deg/deg]
    size_slope_low: The lower end of the slope's 95% interval, from a jackknife over sectors of polar angle. [deg/deg]
    size_slope_high: The upper end. [deg/deg]
    size_slope_robust: The median slope over pairs of vertices (Theil-Sen), of at most 1,000 vertices. [deg/deg]
    negative_share: The share of responsive vertices whose largest response is a decrease.
    p_exponent: Wilcoxon's one-sided test that exponents are below 1. It takes vertices as independent.
    best_share: Of the vertices where some model's r2_cv reaches prf.summary_min_r2, the share where this one is the best.
PRF_COVERAGE:
  about: How the first model's responsive pRFs cover the visual field, each as a Gaussian of height 1 and of its size.
  fields:
    area: The areas, and "all".
    axis_deg: The positions of columns, from the left, and of rows, from the bottom. [deg]
    highest: The highest pRF at each place, (area, row, column).
    mean: The mean of the pRFs, (area, row, column).
BEST_MODEL:
  about: With several models and runs, each vertex's simplest model that predicts held-out runs about as well as any (prf.best_model_margin).
  fields:
    hemi: The hemisphere, L or R.
    vertex: The vertex's index from 0.
    area: The visual area.
    model: The best model, or n/a if none has an r2_cv above 0.
    r2_cv: The highest r2_cv of any model.
PRF_COMPARISON:
  about: Tests between the models' r2_cv in each area. They take vertices as independent, which neighbours are not.
  fields:
    area: The visual area, or "all".
    model: The richer model of the pair.
    against: The simpler model.
    n_vertices: Vertices where some model's r2_cv reaches prf.summary_min_r2.
    median_difference: The median of the richer model's r2_cv minus the simpler one's.
    kruskal_h: The Kruskal-Wallis statistic over all models.
    p_kruskal: Its p-value.
    p_tukey: Tukey's test of the pair's mean ranks.
    p_paired: Wilcoxon's signed-rank test of the pair, times the number of pairs.
PRF_SUMMARY:
  about: The group's mean of each measure of the areas table.
  fields:
    model: The pRF model.
    area: The visual area, or "all".
    measure: A column of the areas table, whose unit it has.
    n_subjects: The subjects who have it.
    mean: The mean over subjects.
    low: The lower end of the mean's 95% t interval.
    high: The upper end.
