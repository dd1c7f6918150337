import pandas as pd

from prfmeg import fit_erf, read_results
from prfmeg.config.schema import Config
from prfmeg.derivatives.erf import write_levels
from prfmeg.derivatives.writer import Outputs
from prfmeg.report.methods import references
from prfmeg.report.parts import Figure, SubjectView
from prfmeg.report.sections.meg_levels import subject_sections
from prfmeg.study.plan import SubjectPlan
from tests.erf.bundling import QUICK
from tests.erf.simulation import epochs_of, head
from tests.erf.two_levels import joined


def test_the_levels_have_a_status_methods_and_the_sources_of_their_figures(tmp_path):
    levels = [epochs_of(head(), [30, 0, 0, 0, 0], ms, n_trials=4, seed=ms) for ms in (90, 110)]
    for name, epochs in zip("ab", levels, strict=True):
        epochs.metadata = pd.DataFrame({"attention": [name] * len(epochs)})
    fit = fit_erf(joined(levels), head().prediction[..., :2], conditions="attention", **QUICK)
    out = Outputs(tmp_path, "sub-01/meg/sub-01_task-flash", tmp_path / "staging")
    write_levels(out, fit)
    out.commit()
    config = Config(
        stimuli={"flash": {"radius_deg": 8}}, erf={"task": "flash", "conditions": "attention"}
    )
    view = SubjectView(read_results(tmp_path, "01"), config, SubjectPlan(subject="01"))
    (section,) = subject_sections(view)

    sources = {item.name: len(item.sources) for item in section.items if isinstance(item, Figure)}
    assert sources == {"erfcontrasts": 1, "erflevels": 3}
    n_found = (fit.contrasts.p_corrected < 0.05).sum()
    assert n_found
    assert f"attention: {n_found} of" in section.statuses[0].reason
    assert section.good.keys() == section.headlines.keys()
    assert "levels of attention" in section.methods
    assert references(section.methods)[0].startswith("Holm")
