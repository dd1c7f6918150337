"""pRFs from electrodes, and how the signals compare with each other and with BOLD."""

from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.ephys.compare import score
from prfmeg.ephys.settings import BROADBAND, MUA, EphysSettings
from prfmeg.report import checks
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import ephys_figures as draw

_TITLE = "pRFs from electrodes"
_CLASSIC, _QUALITY = endings.CLASSIC_FIELDS, endings.EPHYS_QUALITY
_MOST_FAULTS = 40
_SLOPE_HEADINGS = {
    "area": "Area",
    "model": "Model",
    "signal": "Signal",
    "sign": "Sign",
    "n": "Electrodes",
    "slope": "Slope",
    "bold_slope": "BOLD's slope",
    "p_ols": "p of the paper's test",
    "p_corrected": "Corrected p",
    "verdict": "Verdict",
}
_SOURCES = {
    "ephyscoverage": [endings.EPHYS_PRFS, _CLASSIC],
    "ephysmodels": [endings.EPHYS_PRFS],
    "ephyssigns": [endings.EPHYS_PRFS],
    "ephyssignals": [endings.EPHYS_PRFS],
    "ephysagreement": [endings.EPHYS_SIGNALS, endings.EPHYS_EXPONENTS],
    "ephysslopes": [endings.EPHYS_PRFS, endings.EPHYS_SLOPES],
}
Items = list[Figure | Table | str]


def subject_sections(view: SubjectView) -> list[Section]:
    """Return the section of a subject with electrodes."""
    if not view.results.has(endings.EPHYS_PRFS):
        return []
    page = _Page(view.results, view.config.ephys)
    items = [*_faults(view.results), page.summary(), *page.figures(), *page.slopes()]
    return [page.section(items, _methods(view.config.ephys, page))]


def group_sections(view: GroupView) -> list[Section]:
    """Return the pooled electrodes, and their comparison with BOLD."""
    if not view.results.has(endings.EPHYS_PRFS):
        return []
    page = _Page(view.results, view.config.ephys)
    first, *others = page.prfs.subject.unique()
    alone: Items = [f"Only sub-{first} has electrodes. That subject's page shows their pRFs."]
    items = [page.summary(), *(page.figures() if others else alone), *page.slopes()]
    methods = (
        "Electrodes were pooled over subjects. Within each area and a common range of "
        "eccentricity, each signal's slope of pRF size against eccentricity was compared with that "
        "of the BOLD pRFs, by the interaction in a least-squares model (Klink et al. 2021) and by "
        "the difference of separately fitted lines, with errors that allow for noise shared by "
        "neighbours and with Holm's correction (Holm 1979)."
    )
    has_bold = view.results.table(endings.EPHYS_SLOPES).verdict.notna().any()
    return [page.section(items, methods if has_bold else "Electrodes were pooled over subjects.")]


def _faults(results: Results) -> Items:
    if not results.has(_QUALITY):
        return []
    quality = results.table(_QUALITY)
    faulty = quality[quality.status != "good"].groupby(["channel", "status"], sort=False).size()
    if faulty.empty:
        return ["No electrode is dead, saturated or marked as bad."]
    rows = faulty.reset_index().set_axis(["Electrode", "State", "Runs"], axis=1)
    caption = f"Each is left out of these runs only. {_QUALITY} lists all {len(rows)}."
    return [Table("Faulty electrodes", caption, rows[:_MOST_FAULTS])]


class _Page:
    def __init__(self, results: Results, settings: EphysSettings) -> None:
        self.results, self.settings = results, settings
        self.prfs = self.results.table(endings.EPHYS_PRFS)
        self.signals, self.models = list(self.prfs.signal.unique()), list(self.prfs.model.unique())
        self.signal = next((s for s in (MUA, BROADBAND) if s in self.signals), self.signals[0])
        self.model = next((m for m in draw.PREFERRED_MODELS if m in self.models), self.models[0])
        self.r2 = "held-out r²" if self.prfs.r2_cv.notna().any() else "r²"
        main = self.prfs[(self.prfs.signal == self.signal) & (self.prfs.model == self.model)]
        self.n_electrodes, self.good = len(main), main[score(main) > settings.comparison.min_r2]

    def section(self, items: Items, methods: str) -> Section:
        label, n_good = f"Electrodes with a {self.signal} pRF", len(self.good)
        min_r2 = self.settings.comparison.min_r2
        good = f"Expected: most of those in visual cortex have a {self.r2} above {min_r2:g}."
        what = f"electrodes have a {self.signal} pRF"
        return Section(
            _TITLE,
            sourced(items, self.results, _SOURCES),
            {label: f"{n_good} of {self.n_electrodes}"},
            methods,
            {label: good},
            [checks.counted("ephys", n_good, self.n_electrodes, what)],
        )

    def summary(self) -> Table:
        scored = self.prfs.assign(score=score(self.prfs))
        medians = scored.pivot_table("score", ["area", "signal"], "model", "median", sort=False)
        rows = medians.round(2).reset_index().rename(columns={"area": "Area", "signal": "Signal"})
        caption = f"The median {self.r2} of each model."
        return Table("Fit of each signal", caption, rows.rename_axis(columns=None))

    def figures(self) -> Items:
        prfs, chosen, items = self.prfs, self.settings.comparison, Items()
        if len(self.good):
            classic = self.results.table(_CLASSIC) if self.results.has(_CLASSIC) else None
            if classic is not None:
                classic = classic[classic.snr > self.settings.classic.min_snr]
            caption = (
                f"The {self.model} pRFs of {self.signal} with a {self.r2} above {chosen.min_r2:g}; "
                "a circle's radius is the size. An array's pRFs should lie together, opposite to "
                "its hemisphere, and any classic centres close to theirs."
            )
            canvas = draw.coverage(self.good, classic)
            items.append(Figure("ephyscoverage", "Visual field coverage", caption, canvas))
        if len(self.models) > 1:
            caption = (
                f"Each electrode's {self.r2} under each model, against {self.models[0]}; values "
                "below 0 are drawn at 0. Above the line, the other model is better."
            )
            canvas = draw.accuracy(prfs, self.models, ("model", self.models[0]))
            items.append(Figure("ephysmodels", "Models within a signal", caption, canvas))
        if {"signed", "dog"} & set(self.models):
            caption = (
                f"pRFs with a {self.r2} above {chosen.sign_min_r2:g}. Negative ones (signed) and "
                "those with a surround (dog) also beat the positive Gaussian by "
                f"{chosen.sign_advantage:g}. A positive Gaussian imitates a decrease from further "
                "out, by the excess eccentricity. A surround above 1 outweighs its centre."
            )
            canvas = draw.signs(prfs, chosen)
            items.append(Figure("ephyssigns", "Positive and negative pRFs", caption, canvas))
        if len(self.signals) > 1:
            caption = f"Each electrode's {self.r2} for each signal, against {self.signal}."
            caption += " Below the line, the signal carries less of the stimulus's position."
            canvas = draw.accuracy(prfs, [self.model, "signed"], ("signal", self.signal))
            items.append(Figure("ephyssignals", "Signals within an electrode", caption, canvas))
        return items + self._agreement()

    def _agreement(self) -> Items:
        exponents = self.results.table(endings.EPHYS_EXPONENTS)
        pairs = self.results.table(endings.EPHYS_SIGNALS)
        model = "signed" if "signed" in self.models else self.model
        pairs = pairs[(pairs.model == model) & (pairs.n_good > 0)]
        if not len(pairs) and not len(exponents):
            return []
        caption = (
            f"Medians and quartiles over the electrodes where both {model} pRFs have a {self.r2} "
            f"above {self.settings.comparison.min_r2:g}. A classic field's size is "
            f"{self.settings.classic.edge_sd:g} sigmas, and a pRF's one. Exponents below 1 mean "
            "compression."
        )
        canvas = draw.agreement(pairs, exponents)
        return [Figure("ephysagreement", "Centres, sizes and exponents", caption, canvas)]

    def slopes(self) -> Items:
        lines, chosen = self.results.table(endings.EPHYS_SLOPES), self.settings.comparison
        if not len(lines):
            return [
                f"No area has {chosen.min_electrodes} electrodes with a {self.r2} above "
                f"{chosen.slope_min_r2:g}, so there is no slope of size against eccentricity."
            ]
        notes: Items = []
        if "note" in lines:
            noted = lines.dropna(subset="note").drop_duplicates(["area", "signal"])
            notes += [f"{row.area}, {row.signal}. {row.note}" for row in noted.itertuples()]
        lines = lines[lines.slope.notna()]
        if not len(lines):
            return notes
        compared = lines[lines.verdict.notna()]
        models = list((compared if len(compared) else lines).model)
        model = next((name for name in draw.PREFERRED_MODELS if name in models), models[0])
        caption = f"The {model} pRFs with a {self.r2} above {chosen.slope_min_r2:g}, and each "
        caption += "slope's 95% interval, in the same colours."
        if len(compared):
            caption += " Dashes and grey are BOLD's, over the same eccentricities; * marks a "
            caption += "signal that differs from it."
        own = self.prfs[self.prfs.model == model], lines[lines.model == model]
        figure = Figure(
            "ephysslopes", "Size against eccentricity", caption, draw.slopes(*own, chosen)
        )
        if not len(compared):
            return [figure, *notes]
        rows = compared.loc[compared.model == model, list(_SLOPE_HEADINGS)]
        caption = (
            "Finding no difference does not show that the slopes are equal: see the intervals."
        )
        if {*compared.random_effect, *compared.bold_random_effect} != {"subject"}:
            caption += (
                f" With fewer than {chosen.min_groups} subjects on either side, a difference may "
                "lie between these subjects alone."
            )
        return [
            figure,
            Table("Slopes against BOLD's", caption, rows.rename(columns=_SLOPE_HEADINGS)),
            *notes,
        ]


def _methods(settings: EphysSettings, page: _Page) -> str:
    sentences = ["The electrodes' responses to each aperture were computed elsewhere."]
    if not settings.responses:
        sentences = _signal_methods(settings, page.signals)
    held_out = ", and scored on held-out responses" * bool(page.prfs.r2_cv.notna().any())
    sentences.append(
        f"The pRF models {', '.join(page.models)} were fitted to each signal of each electrode "
        f"with no response delay{held_out} (Klink et al. 2021)."
    )
    sentences.append(
        f"Models and signals were compared within electrodes, with a {page.r2} above "
        f"{settings.comparison.min_r2:g} as the mark of a pRF. Size was regressed on eccentricity "
        f"in areas where {settings.comparison.min_electrodes} or more electrodes passed "
        f"{settings.comparison.slope_min_r2:g}."
    )
    if page.results.has(_CLASSIC):
        sentences.append(
            "Classic receptive fields came from Gaussians fitted to the responses to thin bars "
            f"moving in four directions, with borders {settings.classic.edge_sd:g} standard "
            "deviations from the peak."
        )
    return " ".join(sentences)


def _signal_methods(settings: EphysSettings, signals: list[str]) -> list[str]:
    def span(band: tuple[float, float]) -> str:
        return f"{band[0]:g} to {band[1]:g}"

    sentences = ["Electrodes that were dead, saturated or marked as bad were left out of that run."]
    if settings.reference != "recorded":
        scope = "array" if settings.reference == "array" else "recording system"
        sentences.append(f"Each channel was referenced to the mean of its {scope}.")
    if settings.line_noise_hz:
        sentences.append(
            f"Line noise at {settings.line_noise_hz:g} Hz and its harmonics was removed."
        )
    if MUA in signals:
        sentences.append(
            f"Multi-unit activity was the voltage from {span(settings.mua_band_hz)} Hz (at most "
            f"0.45 of the sampling rate), rectified and low-pass filtered at "
            f"{settings.mua_lowpass_hz:g} Hz."
        )
    if bands := [f"{name} {span(hz)} Hz" for name, hz in settings.bands.items() if name in signals]:
        sentences.append(
            f"LFP power ({', '.join(bands)}) was estimated by multitapers in windows of "
            f"{settings.taper_window_s:g} s, with a time-bandwidth of {settings.time_bandwidth:g}."
        )
    if BROADBAND in signals:
        sentences.append(
            f"Broadband power was the geometric mean from {span(settings.broadband_hz)} Hz."
        )
    sentences.append(
        f"Responses were averaged from {span(settings.response_window_s)} s after each onset, "
        f"above a baseline of {settings.baseline_s:g} s before the stimulus."
    )
    return sentences
