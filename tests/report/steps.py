"""What the methods text must say of each rule of the workflow."""

import re

from prfmeg.derivatives.formats import read_sidecar
from prfmeg.derivatives.records import read_records, records_behind

_HEAD = r"The gain of a dipole .* computed with (a one-|a three-|overlapping|a single)"
_POSTERIOR = r"posterior samples.* carried through the gain"
SAYS = {
    "prepare_bold": r"\d preprocessed runs? of task .* percent signal change",
    "import_prfs": "fitted elsewhere and imported",
    "label_areas": r"Visual areas \(.*\) .*(atlas of Wang|own labels)",
    "prepare_prf": r"haemodynamic (response function|delay)",
    "fit_prf": "fitted by a grid search",
    "collect_prf": "false discovery rate",
    "summarise_prf": "Each area was summarised by medians",
    "compare_prf_levels": "To compare the levels of|held too little data to be compared",
    "draw_areas": "were drawn by warping|so the atlas was kept",
    "measure_areas": "cortical magnification",
    "learn_cleaning": r"In task \S+, .*(removed|notched|separation|no change|was left)",
    "compute_gain": _HEAD,
    "share_prfs": "the other subjects' average",
    "predict_sensors": "The sensors were predicted .* A vertex was used if",
    "clean_ssvef": "An epoch was dropped if .* Noisepool-PCA",
    "fit_ssvef": "The sensor model was tested .* reference phase",
    "sweep_prfs": "rotated about fixation",
    "fit_erf": "The sensor model was tested .*(A trial was rejected|No trial|Averaged evoked)",
    "select_bayes": "In vertices .* Bayesian pRFs",
    "fit_bayes": "variational Laplace",
    "gather_bayes": "against both null models",
    "sample_ssvef": _POSTERIOR,
    "sample_erf": _POSTERIOR,
    "fit_microprobe": "micro-probed",
    "gather_microprobe": "Symmetry was the correlation",
    "reduce_electrodes": "Responses were averaged from|were computed elsewhere",
    "map_classic_fields": "Classic receptive fields",
    "fit_electrodes": "fitted to each signal of each electrode",
    "group_prf": "pRF measures were averaged over subjects",
    "group_areas": "areas' measures were averaged over subjects",
    "group_prediction": "Each subject had a gain",
    "group_ssvef": "Steady-state results were averaged over subjects",
    "group_sweeps": "sweeps were averaged over subjects",
    "group_erf": r"Evoked latencies .* averaged over subjects",
    "group_bayes": "Bayesian results were gathered",
    "group_microprobe": "summarised for each subject and area",
    "group_ephys": "Electrodes were pooled",
    "group_contrasts": "Contrasts between levels were tested over subjects",
    "group_differences": r"grouped by \S+: .* Welch",
    "report_subject": "analysed with prfmeg",
    "group_report": r"The group held \d+ subject",
}
ANALYSE_NOTHING = {"all", "group", "simulate_demo"}


def rules_in(text):
    """Return the rules of a Snakefile, without the part of a name that a loop fills in."""
    patterns = r"^\s*(?:rule|checkpoint|use rule \w+ as) (\w+)", r'name:\s+f?"(\w+?)(?:_\{|")'
    return {name for pattern in patterns for name in re.findall(pattern, text, re.MULTILINE)}


def assert_methods_cover(out, name):
    """The page's text tells of every job behind it. The group's tells of its subjects' too."""
    pages = [name] if name != "group" else [path.stem for path in out.glob("*.html")]
    rules = {
        record.rule
        for page in pages
        for record in records_behind(read_records(out, page), [f"{page}.html"])
    }
    assert len(rules) > 3
    text = read_sidecar(out / f"{name}.html")["Methods"]
    for rule in rules:
        (says,) = (says for key, says in SAYS.items() if f"{rule}_".startswith(f"{key}_"))
        assert re.search(says, text, re.DOTALL), f"The methods of {name} say nothing of {rule}."
