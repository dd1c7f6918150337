"""How the name of each output ends. `catalog/` describes each under the same name.

`{name}` stands for any label: fill it with `format`, or leave it as a wildcard of a rule.
"""

# Own areas, their measures, and files for other programs
OWN_AREAS = "_desc-own_areas.tsv"
OWN_WARP = "_desc-own_warp.tsv"
AREA_MEASURES = "_desc-areas_measures.tsv"
MAGNIFICATION = "_desc-areas_magnification.tsv"
AREA_SUMMARY = "_desc-areas_summary.tsv"
AREA_ANNOTATION = "_hemi-{hemi}_space-{space}_desc-areas_labels.annot"
AREA_LABELS = "_hemi-{hemi}_space-{space}_desc-areas_dseg.label.gii"
PRF_OVERLAY = "_hemi-{hemi}_space-{space}_desc-{model}_param-{name}_prf.mgz"
NEUROPYTHY_MAP = "_hemi-{hemi}_space-{space}_desc-neuropythy_{name}.mgz"

# Bayesian pRFs
BAYES_SELECTION = "_desc-bayes_selection.tsv"
BAYES_TABLE = "_desc-{model}_bayes.tsv"
BAYES_GIFTI_MAPS = "_hemi-{hemi}_space-{space}_desc-{model}_bayes.func.gii"
BAYES_NIFTI_MAP = "_space-{space}_desc-{model}_param-{name}_bayes.nii.gz"
BAYES_CIFTI_MAPS = "_space-{space}_desc-{model}_bayes.dscalar.nii"
POSTERIOR = "_desc-{model}_posterior.h5"
BAYES_AREAS = "_desc-bayes_areas.tsv"
BAYES_MODELS = "_desc-bayes_models.tsv"
BAYES_FREQUENCIES = "_desc-bayes_frequencies.tsv"
BAYES_AVERAGES = "_desc-bayes_averages.tsv"
BAYES_CORRELATIONS = "_desc-bayes_correlations.tsv"
BAYES_HRF = "_desc-bayes_hrf.tsv"
BAYES_RETEST = "_desc-bayes_retest.tsv"
BAYES_DENSITIES = "_desc-bayes_densities.h5"
BAYES_INTERVALS = "_desc-bayes_intervals.h5"
BAYES_R2 = "_desc-bayes_r2.tsv"
BAYES_LATENCIES = "_desc-bayes_latencies.tsv"

# BOLD runs, and maps of any table
PREPARED_BOLD = "_desc-psc_bold.h5"
UNIT_AREAS = "_desc-areas_units.tsv"
GIFTI_MAPS = "_hemi-{hemi}_space-{space}_desc-{name}_{suffix}.func.gii"
NIFTI_MAP = "_space-{space}_desc-{name}_param-{column}_{suffix}.nii.gz"
CIFTI_MAPS = "_space-{space}_desc-{name}_{suffix}.dscalar.nii"

# Contrasts between the levels of a condition. `levels.py` names each level's own results.
LEVEL_GAINS = "_desc-levels_gains.h5"
ERF_TIMECONTRASTS = "_desc-erf_timecontrasts.tsv"
ERF_CONTRASTS = "_desc-erf_contrasts.tsv"
SSVEF_CONTRASTS = "_desc-ssvef_contrasts.tsv"
PRF_CONTRASTS = "_desc-prf_contrasts.tsv"

# Electrodes
EPHYS_RESPONSES = "_desc-ephys_responses.h5"
EPHYS_QUALITY = "_desc-ephys_quality.tsv"
EPHYS_RECORDINGS = "_desc-ephys_recordings.tsv"
EPHYS_PRFS = "_desc-ephys_prfs.tsv"
CLASSIC_FIELDS = "_desc-classic_fields.tsv"
EPHYS_SUMMARY = "_desc-ephys_summary.tsv"
EPHYS_MODELS = "_desc-ephys_models.tsv"
EPHYS_SIGNALS = "_desc-ephys_signals.tsv"
EPHYS_SIGNS = "_desc-ephys_signs.tsv"
EPHYS_EXPONENTS = "_desc-ephys_exponents.tsv"
EPHYS_SLOPES = "_desc-ephys_slopes.tsv"

# Evoked fields
ERF_LATENCY = "_desc-erf_latency.tsv"
ERF_PEAKS = "_desc-erf_peaks.tsv"
ERF_TIMECOURSES = "_desc-erf_timecourses.tsv"
ERF_MODEL = "_desc-erf_model.tsv"
ERF_DIFFERENCES = "_desc-erf_differences.tsv"
ERF_CROSSTALK = "_desc-erf_crosstalk.tsv"
ERF_VALIDATION = "_desc-erf_validation.tsv"
ERF_REFITS = "_desc-erf_refits.tsv"
ERF_TRIALS = "_desc-erf_trials.tsv"
ERF_AVERAGES = "_desc-erf_averages.h5"
ROTATION_TIMESWEEP = "_desc-rotation_timesweep.tsv"
SCALING_TIMESWEEP = "_desc-scaling_timesweep.tsv"
ERF_LATENCIES = "_desc-erf_latencies.tsv"
ERF_VALIDATIONS = "_desc-erf_validations.tsv"
ERF_SUMMARY = "_desc-erf_summary.tsv"
ERF_PAIRS = "_desc-erf_pairs.tsv"
ERF_ORDER = "_desc-erf_order.tsv"

# Artefacts
CLEANING = "_desc-artefacts_cleaning.h5"
ARTEFACTS = "_desc-artefacts_counts.tsv"
CLEANING_CHANGES = "_desc-artefacts_changes.tsv"

# The gain matrix
GAIN = "_gain.h5"
SENSORS_INFO = "_desc-sensors_info.fif"
COREGISTRATION_RUNS = "_desc-coregistration_runs.tsv"
COREGISTRATION_GEOMETRY = "_desc-coregistration_geometry.h5"

# The test of the model, in both MEG tasks
MODEL_SUMMARY = "_desc-model_summary.tsv"

# Groups
GROUP_DIFFERENCES = "_desc-{stage}_groups.tsv"
GROUP_VALUES = "_desc-{stage}_groupvalues.tsv"

# Micro-probing
MICROPROBE_VERTICES = "_desc-microprobe_vertices.tsv"
MICROPROBE_CLUSTERS = "_desc-microprobe_clusters.tsv"
MICROPROBE_MAPS = "_desc-microprobe_maps.h5"
MICROPROBE_AREAS = "_desc-microprobe_areas.tsv"
MICROPROBE_GROUPS = "_desc-microprobe_groups.tsv"

# A plan of an experiment
PLAN_PRECISION = "_desc-areas_precision.tsv"
PLAN_CROSSTALK = "_desc-areas_crosstalk.tsv"
PLAN_APERTURES = "_desc-chosen_apertures.tsv"
PLAN_STACK = "_desc-chosen_stack.npy"

# The prediction
PREDICTION = "_prediction.h5"
SOURCES = "_sources.tsv"
STIMULUS = "_stimulus.h5"
COMPARED_SOURCES = "_desc-{name}_sources.tsv"
SELECTION_COUNTS = "_desc-selection_counts.tsv"
OTHERS_MAPS = "_space-fsaverage_desc-others_maps.tsv"
SENSOR_MODEL = (GAIN, SOURCES, STIMULUS, SENSORS_INFO, SELECTION_COUNTS)

# pRFs
PRF_TABLE = "_desc-{model}_prf.tsv"
PRF_HRF = "_desc-prf_hrf.tsv"
PRF_TIMING = "_desc-prf_timing.tsv"
PRF_AREAS = "_desc-prf_areas.tsv"
PRF_COVERAGE = "_desc-prf_coverage.h5"
BEST_MODEL = "_desc-best_model.tsv"
PRF_COMPARISON = "_desc-prf_comparison.tsv"
PRF_SUMMARY = "_desc-prf_summary.tsv"
PRF_CHANGES = "_desc-{pair}_prfchange.tsv"
PRF_RETEST = "_desc-prf_retest.tsv"

# Reports
PAGE = ".html"
FIGURE = "_desc-{name}_figure.{format}"
SUBJECTS = "subjects.tsv"

# Steady-state fields
SSVEF_RESPONSES = "_desc-ssvef_responses.h5"
SSVEF_SPECTRA = "_desc-ssvef_spectra.h5"
SSVEF_QUALITY = "_desc-ssvef_quality.tsv"
SSVEF_CLEANING = "_desc-ssvef_cleaning.tsv"
SSVEF_NOISEPOOL = "_desc-ssvef_noisepool.tsv"
SSVEF_STATS = "_desc-ssvef_stats.tsv"
RESPONSE_STATS = "_desc-{response}_sensorfit.tsv"
SENSOR_FIT = "_desc-{sweep}_sensorfit.h5"
SSVEF_SUMMARY = "_desc-ssvef_summary.tsv"
SSVEF_AREAS = "_desc-ssvef_areas.tsv"
SSVEF_MODELS = "_desc-ssvef_models.tsv"
SSVEF_SENSORS = "_desc-ssvef_sensors.tsv"
SSVEF_BEST = "_desc-ssvef_best.tsv"
GROUP_SWEEP = "_desc-{sweep}_sweeps.tsv"
ROTATION_SWEEP = "_desc-rotation_sweep.tsv"
SCALING_SWEEP = "_desc-scaling_sweep.tsv"
FIXEDPEAK_SWEEP = "_desc-fixedpeak_sweep.tsv"
SHUFFLE_CONTROL = "_desc-shuffle_control.tsv"

# Work files, which only the workflow reads. The catalog leaves them out.
WORK_PRF_DESIGN = "_desc-prf_design.h5"
WORK_PRF_SHARD = "_desc-{model}_prf.h5"
WORK_BAYES_SELECTION = "_desc-bayes_selection.h5"
WORK_BAYES_SHARD = "_bayes.h5"
WORK_MICROPROBE_SHARD = "_microprobe.h5"


def table_of_maps(name: str, suffix: str) -> str:
    """Return the ending of the table whose columns the maps with these labels hold."""
    return f"_desc-{name}_{suffix}.tsv"
