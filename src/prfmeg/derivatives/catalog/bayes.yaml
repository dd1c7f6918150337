BAYES_SELECTION:
  about: Which vertices get a Bayesian pRF, a row for every vertex or voxel.
  fields:
    hemi: The hemisphere, L or R.
    vertex: The vertex's index from 0, in the space of the BOLD runs.
    area: The visual area.
    f: The F statistic of the nine-square model.
    p_corrected: Its p-value times the number of vertices tested, at most 1.
    r2: The ordinary pRF's explained variance.
    selected: Whether the vertex is fitted.
BAYES_TABLE:
  about: The Bayesian pRFs of one model at the posterior mean, a row for each selected vertex or voxel.
  fields:
    hemi: The hemisphere, L or R.
    vertex: The vertex's index from 0, in the space of the BOLD runs.
    "voxel_{axis}": The voxel's index along that axis.
    structure: The CIFTI brain structure.
    area: The visual area.
    x: The centre's distance to the right of fixation. [deg]
    y: The centre's distance above fixation. [deg]
    sigma: The standard deviation of the (central) Gaussian; of an ellipse, the geometric mean of its axes. [deg]
    eccentricity: The centre's distance from fixation. [deg]
    polar_angle: Anticlockwise from the right horizontal meridian. Its interval may pass 180 or -180. [deg]
    sigma_x: The horizontal standard deviation. [deg]
    sigma_y: The vertical standard deviation. [deg]
    correlation: The correlation of x and y in the field, which is positive if it rises to the right.
    surround_width: How much larger the surround's standard deviation is than the centre's. [deg]
    surround_share: The surround's beta over the centre's.
    gain: Percent signal change for each lit square degree at the height of the central Gaussian, if the response is weak and sustained.
    beta: The neural gain of the model. It is the paper's only with the paper's priors.
    transit_s: The blood's transit time, tau. [s]
    decay_per_s: The rate at which the vasodilatory signal decays, kappa. [1/s]
    feedback_per_s2: The rate of the flow's feedback, gamma. [1/s^2]
    epsilon: The ratio of intravascular to extravascular signal.
    "{quantity}_low": The 2.5% quantile of the quantity's posterior, in its own unit.
    "{quantity}_high": The 97.5% quantile of the quantity's posterior, in its own unit.
    position_entropy: The log determinant of the latent position's covariance. Higher is less certain. [nat]
    width_entropy: The same for the latent widths. [nat]
    log_bf_prf: The log Bayes factor against the paper's null, in which position and widths are at their prior means. [nat]
    probability_prf: The posterior probability against that null.
    log_bf_response: The log Bayes factor against noise alone. [nat]
    probability_response: The posterior probability against noise alone.
    r2: The fraction of the variance that the model explains, in the averaged runs without their drift and confounds.
    noise_sd: The noise's standard deviation in those averaged runs. [%]
    noise_correlation: The noise's correlation from one volume to the next.
    iterations: The steps that were tried.
    free_energy: The approximate log evidence. [nat]
    converged: Whether the mode was reached. If not, the row holds the last estimate.
BAYES_GIFTI_MAPS:
  about: The numeric columns of the Bayesian pRF table, one named map each, but for the haemodynamic intervals. Vertices that were not selected are NaN.
BAYES_NIFTI_MAP:
  about: For voxels, one numeric column of the Bayesian pRF table.
BAYES_CIFTI_MAPS:
  about: For CIFTI runs, the numeric columns of the Bayesian pRF table, one named map each.
POSTERIOR:
  about: The posteriors of the latent parameters, in the order of the model's table. `prfmeg.derivatives.bayes.read_posterior` opens it.
  fields:
    mean: The posterior mean, (vertex, parameter).
    covariance: The posterior covariance, (vertex, parameter, parameter), which is 0 for fixed parameters.
    width_quantiles: Quantiles of each latent width at 15 normal scores from -3.5 to 3.5, (vertex, width, score).
    scale: The data are this times the model's percent BOLD, (vertex,).
    parameter: The names of the latent parameters.
    prior: Their prior means and variances, (parameter, 2).
    model: The model's name, and the constants of its transforms.
    balloon: The constants of the haemodynamics.
    hemi: The hemisphere of each row.
    vertex: The vertex of each row.
    converged: Whether each row converged.
    residual: For the first model, the data less the fit, (vertex, volume). [%]
BAYES_AREAS:
  about: Counts for each model and region, and medians over its responsive vertices.
  fields:
    subject: &subject The subject, in the group's table.
    model: &model The pRF model.
    area: &area The visual area, or all selected vertices.
    hemi: &hemi L, R or both.
    n_selected: The vertices that were fitted.
    n_converged: Those that converged.
    n_responsive: Those that also reach min_probability against the paper's null and against no response.
    r2: The explained variance.
    sigma: The size. [deg]
    position_entropy: The uncertainty of the position. [nat]
    width_entropy: The uncertainty of the widths. [nat]
    noise_correlation: The noise's correlation from one volume to the next.
    "{quantity}_interval": The length of the 95% interval. [deg]
BAYES_MODELS:
  about: Random-effects model selection in each region, over the vertices that respond under any model and converged under all.
  fields:
    subject: *subject
    data: &data Whether the models were fitted to the region's vertices, or to their mean time series.
    area: *area
    hemi: *hemi
    model: *model
    n: The number of time series.
    expected_probability: The probability that a vertex picked at random follows this model.
    exceedance_probability: &exceedance The probability that this model is the most common.
    protected_exceedance_probability: &protected The same, allowing that all may be equally common.
    omnibus_risk: &risk The probability that all are equally common.
    log_bf: The summed free energy, less the best model's. For a mean time series this is the number to read. [nat]
BAYES_FREQUENCIES:
  about: Random-effects model selection over subjects, each with the summed free energy of the region.
  fields:
    data: *data
    area: *area
    hemi: *hemi
    model: *model
    n: The number of subjects.
    expected_probability: The probability that a subject picked at random follows this model.
    exceedance_probability: *exceedance
    protected_exceedance_probability: *protected
    omnibus_risk: *risk
BAYES_AVERAGES:
  about: Latent parameters averaged over each region's responsive vertices, weighted by precision, as if vertices were independent.
  fields:
    model: *model
    area: *area
    hemi: *hemi
    parameter: The latent parameter.
    mean: The average.
    sd: Its standard deviation.
    probability_nonzero: The probability that it has the sign of its mean.
BAYES_CORRELATIONS:
  about: Posterior correlations of the latent parameters, in the average of all responsive vertices.
  fields:
    model: *model
    parameter: One latent parameter.
    other: Another.
    correlation: Their correlation.
BAYES_HRF:
  about: The haemodynamic response to an impulse over each area's responsive vertices. Each has an area of 1.
  fields:
    model: *model
    area: *area
    lag_s: The time since the impulse. [s]
    mean: The mean over vertices. [1/s]
    sd: The standard deviation over vertices. [1/s]
BAYES_RETEST:
  about: The first model fitted to odd and to even runs, compared over the responsive vertices. With one run, or with retest off, it is n/a.
  fields:
    subject: *subject
    model: *model
    parameter: The column of the Bayesian pRF table.
    n: The vertices that converged in both halves.
    correlation: Pearson's correlation between the halves.
    share_agreeing: The share whose difference is within their joint 95% interval.
BAYES_DENSITIES:
  about: Mean receptive fields over samples, each with a centre of volume 1. Rows run from the bottom up.
  fields:
    axis_deg: The positions of the rows, and of the columns. [deg]
    coverage: Over each region's responsive vertices, (region, row, column). [1/deg^2]
    regions: The area and hemisphere of each map, and the most common model there, which it shows.
    example: The responsive vertex of median r2 under the first model, with its prior and posterior predictive density, and its observed and fitted time series.
BAYES_INTERVALS:
  about: The sensor prediction summed over areas, under posterior samples of the pRFs. Each is (sensor, aperture).
  fields:
    prediction: The median.
    prediction_low: The 2.5% quantile.
    prediction_high: The 97.5% quantile.
    channel: The names of the sensors.
BAYES_R2:
  about: The steady-state r2 of each sensor under posterior samples of the pRFs.
  fields:
    subject: *subject
    channel: The sensor.
    r2: The steady-state stage's own, from the smoothed ordinary pRFs.
    sampled: The median over samples.
    sampled_low: The 2.5% quantile, which holds the uncertainty of the pRFs alone.
    sampled_high: The 97.5% quantile.
    total_low: The 2.5% quantile when each sample also resamples the MEG epochs.
    total_high: The 97.5% quantile of the same.
BAYES_LATENCIES:
  about: The evoked latency of each significant area under posterior samples of the pRFs.
  fields:
    subject: *subject
    area: The visual area.
    latency_ms: The evoked stage's own, from the smoothed ordinary pRFs. [ms]
    latency_low_ms: The start of its 95% interval, with the pRFs taken as known. [ms]
    latency_high_ms: The end of that interval. [ms]
    share_sampled: The share of the area's vertices that have a posterior. The others count as certain, and at 0 the further columns are n/a.
    sampled_ms: The median over samples. [ms]
    sampled_low_ms: The 2.5% quantile, which holds the uncertainty of the pRFs alone. [ms]
    sampled_high_ms: The 97.5% quantile. [ms]
    total_low_ms: The start of the interval about latency_ms with both uncertainties. [ms]
    total_high_ms: The end of that interval. [ms]
