"""Real responses of electrodes go through the workflow, and meet their authors' results."""

import numpy as np
import pandas as pd
import yaml

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_table
from tests.workflow.running import Project, thorough

ECOG_SIGNALS = {"ab": "broadband", "sl": "locked"}


def css_project(folder, stimulus, signals):
    project = Project(folder)
    responses = {name: f"sub-{{subject}}_{name}.npy" for name in signals}
    config = {
        "bids_dir": str(project.study),
        "output_dir": str(project.out),
        "stimuli": {"bars": stimulus},
        "ephys": {"task": "bars", "models": ["css"], "responses": responses},
    }
    project.config.write_text(yaml.safe_dump(config), "utf-8")
    return project


def add_subject(project, label, electrodes, responses):
    folder = project.study / f"sub-{label}" / "ieeg"
    folder.mkdir(parents=True)
    electrodes.to_csv(folder / f"sub-{label}_electrodes.tsv", sep="\t", index=False)
    for signal, values in responses.items():
        np.save(project.study / f"sub-{label}_{signal}.npy", values)


def pooled_prfs(project):
    return read_table(project.out / f"group/task-bars{endings.EPHYS_PRFS}")


@thorough
def test_human_broadband_is_compressive_and_the_steady_state_is_not(reference_data, tmp_path):
    source = reference_data / "ecog_bars"
    electrodes = pd.read_csv(source / "electrodes.tsv", sep="\t")
    radii = {f"sub-0{n}": float(own.radius_deg.iloc[0]) for n, own in electrodes.groupby("subject")}
    stimulus = {"radius_deg": radii, "apertures": str(source / "apertures.npz")}
    project = css_project(tmp_path, stimulus, ECOG_SIGNALS.values())
    electrodes["name"] = "s" + electrodes.subject.astype(str) + "e" + electrodes.chan.astype(str)
    electrodes["area"] = np.where(electrodes.v123, "V1-V3", "other")
    arrays = np.load(source / "responses.npz")
    for n, own in electrodes.groupby("subject"):
        responses = {name: arrays[f"sub{n}_{key}"] for key, name in ECOG_SIGNALS.items()}
        add_subject(project, f"0{n}", own[["name", "area"]], responses)
    project.snakemake(cores=1)

    theirs = pd.read_csv(source / "authors_fits.tsv", sep="\t").merge(electrodes)
    theirs = theirs[(theirs.v123 == 1) & theirs.signal.isin(list(ECOG_SIGNALS))]
    theirs = theirs[theirs.groupby("name").r2_about_zero.transform("min") > 0.3]
    theirs = theirs.assign(channel=theirs["name"], signal=theirs.signal.map(ECOG_SIGNALS))
    both = pooled_prfs(project).merge(theirs, on=["channel", "signal"], suffixes=("", "_theirs"))
    both["apart"] = np.hypot(both.x - both.x_theirs, both.y - both.y_theirs)
    means = both.groupby("signal")[["exponent", "exponent_theirs"]].mean()
    medians = both.groupby("signal")[["apart", "r2", "r2_cv"]].median()
    print(means.join(medians))
    assert both.channel.nunique() == 15
    assert means.exponent["broadband"] < 0.3
    assert means.exponent["locked"] > 0.8
    assert both.r2_cv.notna().all()
    for subject, radius_deg in radii.items():
        (sidecar,) = (project.out / subject).rglob("*_desc-ephys_prfs.json")
        assert yaml.safe_load(sidecar.read_text("utf-8"))["RadiusDeg"] == radius_deg

    project.configure(stimuli={"bars": stimulus | {"radius_deg": radii | {"sub-02": 11}}})
    again = {name.split("_")[0] for name in project.planned() if name.startswith("sub-")}
    assert again == {"sub-02"}


@thorough
def test_macaque_centres_are_the_authors(reference_data, tmp_path):
    source = reference_data / "macaque_mua"
    stimulus = {"radius_deg": 14.75, "apertures": str(source / "apertures.npz")}
    project = css_project(tmp_path, stimulus, ["mua"])
    electrodes = pd.read_csv(source / "electrodes.tsv", sep="\t")
    add_subject(project, "01", electrodes, {"mua": np.load(source / "mua_odd_even.npy")})
    project.snakemake(cores=1)

    ours, theirs = pooled_prfs(project), pd.read_csv(source / "authors_fits.tsv", sep="\t")
    assert list(ours.channel) == list(electrodes["name"])
    good = (ours.r2_cv > 0.5) & (theirs.R2 > 50)
    apart = np.hypot(ours.x - theirs.X, ours.y - theirs.Y)[good]
    print(good.sum(), apart.median(), apart.groupby(ours.area).agg(["size", "median"]))
    print((ours["size"] / theirs.rfs)[good].median())
    print(ours.exponent[good].median(), theirs.expt[good].median())
    assert good.sum() >= 60
    assert apart.median() < 0.15
    assert np.hypot(ours.x - theirs.X, ours.y + theirs.Y)[good].median() > 0.15
