SSVEF_RESPONSES:
  about: The cleaned Fourier components of every run, with epochs matched by aperture and occurrence. Dropped sensors and absent epochs are NaN.
  fields:
    channel: &channel The sensor's name.
    frequency_hz: The rate of the flicker. [Hz]
    harmonics: The multiples of that rate that are held, starting with 1.
    components: Harmonics x runs x epochs x sensors. A wave A cos(2 pi f (t - onset) + phase) gives A exp(i phase). [T, T/m or V]
    broadband: Runs x epochs x sensors. Mean log10 power in the band, about the run's mean.
    aperture: Each epoch's index from 0 into the task's apertures; -1 is a blank.
    label: &label Names each epoch by its image and occurrence, alike in all subjects.
    onset_s: Runs x epochs. When the epoch's event began in the recording. [s]
    half: Runs x epochs. 0 for odd runs, 1 for even runs, -1 where the epoch is absent.
    level: With ssvef.conditions, each epoch's level (run, epoch), or nothing.
    run_mixing: With ssvef.conditions, each run's own mixing (run, sensor, sensor).
    mixing: Sensors x sensors. What noise removal did to a signal on average; predictions are multiplied by it.
SSVEF_SPECTRA:
  about: The mean amplitude spectrum of single epochs, after repair and before Noisepool-PCA.
  fields:
    channel: *channel
    frequency_hz: The frequency of each bin. [Hz]
    stimulus: Sensors x bins, in epochs with an aperture. [T, T/m or V]
    blank: Sensors x bins, in blank epochs. [T, T/m or V]
SSVEF_QUALITY:
  about: The quality of each sensor's steady-state data. No model enters it.
  fields:
    subject: &subject The subject's label, in the group's table.
    channel: *channel
    type: mag, or grad for a planar gradiometer.
    coherence: The amplitude at the flicker over the sum of it and its two neighbours, in stimulus epochs. Noise gives 1/3.
    bad_share: The share of the kept epochs in which the sensor was bad.
    pool_share: The share of the runs in which the sensor was in the noise pool.
    reliability: &reliability The mean correlation of the flicker's amplitude over epochs between random halves of the runs.
SSVEF_CLEANING:
  about: What cleaning dropped or repaired, and why.
  fields:
    what: A run, a sensor, an epoch, or a window (one sensor in one epoch).
    action: dropped or repaired.
    run: The run's name.
    onset_s: When the epoch's event began in the recording. [s]
    channel: *channel
    reason: Why.
SSVEF_NOISEPOOL:
  about: How the number of noise components was chosen.
  fields:
    n_components: The number of components removed.
    agreement: The share of power at the flicker that odd and even runs have in common, in the ten best sensors.
    noise_left: The power of the difference between odd and even runs in those sensors, over that with no removal.
    agreement_all: The same share, averaged over all sensors of the type.
    type: The sensor type that the row scores.
    chosen: Whether this number was used.
SSVEF_STATS:
  about: The steady-state fit of each sensor.
  fields: &sensor_fit
    channel: *channel
    r2: Variance explained as in Kupers et al. (2021). Odd and even runs take each other's phase; data and slopes are then averaged.
    phase_rad: The reference phase, which maximises r2 with a positive slope; the mean of the two halves', weighted by slope. It is that of cos(2 pi f (t - onset) + phase). [rad]
    slope: The response along the reference phase per unit of prediction, averaged over the halves by run count.
    p_corrected: The chance of such an r2 in any sensor when each run's epochs are shifted in time (step-down maximum statistic). It tests for any response, and p_model tests the model.
    r2_held_out: Variance explained in each half of the runs, with both phase and slope from the other.
    noise_ceiling: The r2 that the true response would reach.
    noise_ceiling_held_out: The r2_held_out that the true response would reach.
    response_phase_rad: The phase of the least-squares complex slope. It is steadier than phase_rad, so prefer it for timing. [rad]
    r2_areas: As r2_held_out, but with one complex weight an area, shared by all sensors.
RESPONSE_STATS:
  about: The same fit for a harmonic (harmonic2, ...) or for broadband power. Broadband has no phase; its data and prediction are centred, and its slope has a sign.
  fields: *sensor_fit
SENSOR_FIT:
  about: The observed and predicted response in each epoch, for the fit (ssvef) and for each step of a sweep.
  fields:
    channel: *channel
    label: *label
    reliability: *reliability
    observed: Steps x epochs x sensors. The phase-referenced response. [T, T/m or V]
    predicted: Steps x epochs x sensors. The prediction times the slope. [T, T/m or V]
SSVEF_SUMMARY:
  about: The fit of each response in its ten best sensors, beside what that choice gives by chance.
  fields:
    subject: *subject
    response: flicker, a harmonic, or broadband.
    n_runs: The runs that were used.
    n_epochs: The epochs that both halves of the runs hold.
    n_sensors: The sensors that were fitted.
    n_significant: The sensors with p_corrected below 0.05.
    r2: The mean r2 of the ten best sensors.
    r2_held_out: Their mean r2_held_out.
    noise_ceiling: Their mean noise ceiling.
    r2_null: The median of the same mean under the null, with the ten best chosen afresh in each draw.
    r2_null_95: Its 95th percentile.
    p: The share of the null that reaches r2. It tests for any response, and a wrong model passes it too.
SSVEF_AREAS:
  about: One complex weight an area, shared by all sensors. If the model passes its test, weights and errors allow for the errors of the model, its scale and the gaze. Otherwise they are those of least squares, with errors from a jackknife over blocks of epochs.
  fields:
    subject: *subject
    area: The area's name.
    amplitude: The dipole moment at the flicker per unit of pRF response. [A m]
    amplitude_se: Its standard error. [A m]
    phase_rad: The phase of the outward current, as in cos(2 pi f (t - onset) + phase). [rad]
    phase_se_rad: Its standard error; pi if the amplitude may be 0. [rad]
    phase_low_rad: The lower end of its 95% interval, which may lie below -pi. [rad]
    phase_high_rad: The upper end of its 95% interval, which may lie above pi. [rad]
    evidence: How many standard errors the complex weight lies from 0, given the noise and what the ensemble of plausible models leaks from other areas.
    verdict: report if the phase can be reported, caution if there is a response but something is wrong, and none if no response stands out.
    verdict_reason: Why the verdict is not report, and what to do.
    r2_unique: How much r2_held_out falls when the area is left out and the others are refitted.
    r2_held_out: Variance of the whitened complex data that all areas together explain in one half of the runs, with weights from the other.
    resolved: A rule of thumb for plain least squares, which decides only where evidence is n/a; prefer verdict. Whether the amplitude exceeds three jackknife errors, and the area's unique part exceeds 15% of the whole response's amplitude.
SSVEF_MODELS:
  about: Each set of pRFs at the sensors. The first is the one that all other results use.
  fields:
    subject: *subject
    model: The pRF model, template or group map.
    r2: The mean r2 over the union of every model's ten best sensors.
    r2_sem: Its standard error over those sensors.
    r2_held_out: The mean r2_held_out of those sensors.
    n_sensors: How many they are.
SSVEF_SENSORS:
  about: The group's steady-state fit at each sensor.
  fields: &group
    method: average_then_fit scores the mean prediction against the mean data; fit_then_average is the mean of the subjects' r2.
    channel: *channel
    selection: The sensors that are averaged; as the columns of a subject's sweep, where default is r2.
    rotation_deg: &rotation The anticlockwise rotation of the pRFs about fixation. [deg]
    scale: &scale The factor on the pRFs' sizes.
    n_subjects: The subjects that enter.
    r2: The value for the subjects as they are.
    r2_bootstrap: Its mean over draws of subjects, which Kupers et al. (2021) plot.
    r2_low: The 16th percentile of the draws.
    r2_high: The 84th percentile of the draws.
SSVEF_BEST:
  about: The group's steady-state fit over each selection of sensors.
  fields: *group
GROUP_SWEEP:
  about: The group's rotation, scaling or fixedpeak sweep, for each method and selection.
  fields: *group
ROTATION_SWEEP:
  about: The steady-state fit with rotated pRFs, a row a step.
  fields: &sweep
    rotation_deg: *rotation
    scale: *scale
    r2: The mean r2 over the configured selection; by default the union of each step's ten best sensors.
    r2_sem: Its standard error over those sensors.
    n_sensors: How many they are.
    r2_best{count}_sem: The standard error of that mean.
    r2_best{count}: The mean over the union of each step's 5, 10 or 15 best sensors.
    r2_reliable: The mean over the sensors with the highest split-half reliability.
    r2_reliable_sem: Its standard error.
SCALING_SWEEP:
  about: The steady-state fit with scaled pRFs, each keeping its gain, a row a step.
  fields: *sweep
FIXEDPEAK_SWEEP:
  about: The steady-state fit with scaled pRFs, each keeping its largest response to the apertures, a row a step.
  fields: *sweep
SHUFFLE_CONTROL:
  about: The steady-state fit with the pRFs dealt to random vertices.
  fields:
    subject: *subject
    shuffle: The number of the shuffle; 0 leaves the pRFs in place.
    r2: The mean r2 of that row's own best sensors.
