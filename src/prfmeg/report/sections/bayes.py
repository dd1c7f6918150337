"""The Bayesian pRF sections of the reports."""

import pandas as pd

from prfmeg.bayes.regions import ALL, BOTH
from prfmeg.bayes.settings import BayesSettings, model_label
from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.errors import PrfmegError
from prfmeg.report import checks
from prfmeg.report.cortex_maps import draw_maps
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import bayes_figures, map_figures
from prfmeg.report.sections.prf import views_of

TITLE = "Bayesian pRFs"
_COUNTS = {"n_selected": "Selected", "n_converged": "Converged", "n_responsive": "Responsive"}
_MEDIANS = {
    "r2": "r²",
    "sigma": "Sigma (°)",
    "x_interval": "Interval of x (°)",
    "sigma_interval": "Interval of sigma (°)",
}
_RETEST = {
    "parameter": "Parameter",
    "n": "Vertices",
    "correlation": "Correlation",
    "share_agreeing": "Agreeing",
}
_LATENCIES = {
    "subject": "Subject",
    "area": "Area",
    "latency_ms": "Latency (ms)",
    "total_low_ms": "From",
    "total_high_ms": "To",
    "share_sampled": "Share of pRFs sampled",
}
_SELECTIONS = {
    "glm": "that passed an F-test of nine screen squares (Bonferroni-corrected p < {alpha:g})",
    "r2": "whose ordinary pRF had an r² of at least {min_r2:g}",
    "area": "in the visual areas",
}
_SOURCES = {
    "bayesexample": [endings.BAYES_DENSITIES],
    "bayeshrf": [endings.BAYES_HRF, endings.BAYES_CORRELATIONS],
    "bayescoverage": [endings.BAYES_DENSITIES],
    "bayessensors": [endings.BAYES_R2, endings.BAYES_LATENCIES],
}
_GOOD = {
    TITLE: "Expected: most of the selected respond, with intervals well below the pRFs' sizes.",
    "Most common pRF model": "A protected exceedance above 0.95 makes it a clear winner.",
}

Items = list[Figure | Table | str]


def subject_sections(view: SubjectView) -> list[Section]:
    """Maps of uncertainty, haemodynamics, model selection, retest, and the sensors."""
    results, settings = view.results, view.config.bayes
    if not results.has(endings.BAYES_AREAS):
        return []
    areas = _of_first_model(results, endings.BAYES_AREAS, settings)
    areas = areas[areas["hemi"] == BOTH]
    whole = areas[areas["area"] == ALL].iloc[0]
    headlines = {TITLE: f"{whole['n_responsive']:,} of {whole['n_selected']:,} selected respond"}
    items: Items = []
    if whole["n_responsive"]:
        headlines[TITLE] += f", x within ±{whole['x_interval'] / 2:.2g}°"
        densities = results.arrays(endings.BAYES_DENSITIES)
        of_hrf = endings.BAYES_HRF, endings.BAYES_CORRELATIONS
        items += [
            _maps(view),
            bayes_figures.example(densities),
            bayes_figures.haemodynamics(*(_of_first_model(results, e, settings) for e in of_hrf)),
            bayes_figures.coverage(densities),
        ]
        if len(settings.models) > 1:
            models = results.table(endings.BAYES_MODELS)
            items.append(bayes_figures.model_selection(models, "vertices"))
            headlines["Most common pRF model"] = _winner(models)
    sampled = endings.BAYES_R2, endings.BAYES_LATENCIES
    if any(map(results.has, sampled)):
        tables = (results.table(ending) if results.has(ending) else None for ending in sampled)
        items.append(bayes_figures.sensor_intervals(*tables))
    items.append(_area_table(areas, {"area": "Area"}, settings))
    retest = results.table(endings.BAYES_RETEST).dropna()
    if len(retest):
        caption = (
            "Odd against even runs. Agreeing is the share of vertices whose halves lie within "
            "their joint 95% interval. Well below 0.95, the intervals are too narrow."
        )
        items.append(Table("Test and retest", caption, _shown(retest, _RETEST)))
    items = sourced(items, results, _SOURCES | {"bayesmodels": [endings.BAYES_MODELS]})
    methods = _methods(settings, any(map(results.has, sampled)))
    methods += " Odd and even runs were also fitted apart, as a retest." * bool(len(retest))
    status = checks.counted(
        "bayes", whole["n_responsive"], whole["n_selected"], "selected vertices respond"
    )
    return [Section(TITLE, items, headlines, methods, _GOOD, [status])]


def group_sections(view: GroupView) -> list[Section]:
    """Each subject's counts and latencies, and the model that most subjects follow."""
    results, settings = view.results, view.config.bayes
    if not results.has(endings.BAYES_AREAS):
        return []
    areas = _of_first_model(results, endings.BAYES_AREAS, settings)
    items: Items = [_area_table(areas[areas["area"] == ALL], {"subject": "Subject"}, settings)]
    headlines = {}
    models = results.table(endings.BAYES_FREQUENCIES)
    if len(settings.models) > 1 and models["n"].any():
        items.append(bayes_figures.model_selection(models, "subjects"))
        headlines["Most common pRF model"] = _winner(models)
    if results.has(endings.BAYES_LATENCIES):
        latencies = results.table(endings.BAYES_LATENCIES).dropna(subset="total_low_ms")
        caption = (
            "Each area's main peak, which need not be its first, whatever its verdict. The 95% "
            "intervals hold both the MEG noise and the uncertainty of the pRFs."
        )
        items.append(Table("Latencies", caption, _shown(latencies, _LATENCIES)))
    items = sourced(items, results, {"bayesmodels": [endings.BAYES_FREQUENCIES]})
    methods = "The Bayesian results were gathered over subjects"
    methods += ", who were the random effect in a selection of models" * bool(headlines)
    return [Section(TITLE, items, headlines, f"{methods}.", _GOOD)]


def _of_first_model(results: Results, ending: str, settings: BayesSettings) -> pd.DataFrame:
    table = results.table(ending)
    return table[table["model"] == settings.models[0]]


def _shown(table: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    return table[list(headings)].rename(columns=headings)


def _area_table(rows: pd.DataFrame, first: dict[str, str], settings: BayesSettings) -> Table:
    caption = (
        f"Responsive vertices have a probability of at least {settings.min_probability:g} against "
        "both null models. The rest are their medians; intervals are 95% ones, by length."
    )
    title = f"Bayesian fits: {settings.models[0]}"
    return Table(title, caption, _shown(rows, first | _COUNTS | _MEDIANS))


def _winner(models: pd.DataFrame) -> str:
    rows = models[(models["data"] == "vertices") & (models["area"] == ALL)]
    best = rows.sort_values("expected_probability", ascending=False).iloc[0]
    return f"{best['model']} (protected exceedance {best['protected_exceedance_probability']:.2f})"


def _maps(view: SubjectView) -> Figure | str:
    settings = view.config.bayes
    ending = endings.BAYES_TABLE.format(model=model_label(settings.models[0]))
    table = view.results.table(ending)
    try:
        assert view.plan.bold is not None
        if view.plan.bold.form == "cifti":
            return "The maps are in the CIFTI file. They are not drawn here."
        views = views_of(view, table)
    except PrfmegError as error:
        return f"The maps are not drawn: {error}"
    layers = map_figures.bayes_layers(table, settings.min_probability)
    caption = "The responsive vertices. Where the entropy is high, the estimate is uncertain."
    figure = Figure("bayesmaps", "Posterior probability maps", caption, draw_maps(views, layers))
    return figure.made_from(view.results, ending)


def _methods(settings: BayesSettings, sampled: bool) -> str:
    which = _SELECTIONS[settings.selection].format(**dict(settings))
    which += f", within {', '.join(settings.areas)}" if settings.areas else ""
    priors = "the published priors" if settings.paper_priors else "priors scaled to the stimulus"
    text = (
        f"In vertices {which}, Bayesian pRFs ({', '.join(settings.models)}) driving a "
        f"{settings.haemodynamics} Balloon model were fitted by variational Laplace with {priors} "
        "(Zeidman et al. 2018). A vertex counted as responsive with a posterior probability of at "
        f"least {settings.min_probability:g} against both null models."
    )
    if len(settings.models) > 1:
        text += " Models were compared by random-effects selection (Rigoux et al. 2014)."
    if sampled:
        text += (
            f" {settings.n_samples} posterior samples, correlated over vertices as the residuals "
            "were, were carried through the gain matrix to give intervals of the MEG results."
        )
    return text
