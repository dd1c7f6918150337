"""Say what a set of apertures and a number of trials can resolve, before recording."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from shlex import join
from typing import Any

from prfmeg.errors import InputError, concerning

_SETTINGS = (
    "areas",
    "n_apertures",
    "trials",
    "noise",
    "noise_lowpass_hz",
    "with_mri",
    "with_fmri",
    "seed",
)


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the arguments of `prfmeg plan`."""
    add = parser.add_argument
    add("apertures", metavar="APERTURES", type=Path, help="the candidates: a stack, or a folder")
    radius = "from fixation to the image's top edge"
    add("--radius-deg", type=float, required=True, metavar="DEG", help=radius)
    add("--out", type=Path, default=Path("plan"), metavar="DIR", help="default: plan")
    add("--settings", type=Path, metavar="FILE", help="a YAML file of further settings")
    add("--seed", type=int, metavar="N", help="default: 0")

    add = parser.add_argument_group("the experiment").add_argument
    add("--areas", nargs="+", metavar="AREA", help="those to separate (default: V1 V2 V3)")
    add("--n-apertures", type=int, metavar="N", help="how many to choose (default: up to 18)")
    trials = "of each aperture (default: 10 20 40 80 160)"
    add("--trials", nargs="+", type=int, metavar="N", help=trials)
    for name, what in ("mri", "MRI"), ("fmri", "pRFs of their own"):
        lacking = f"the subjects will have no {what}"
        add(f"--no-{name}", dest=f"with_{name}", action="store_false", default=None, help=lacking)

    add = parser.add_argument_group("the head and the sensors").add_argument
    subject = "a FreeSurfer subject (default: fsaverage)"
    add("--anatomy", default="fsaverage", metavar="DIR", help=subject)
    table = "a table with hemi, vertex, x, y and sigma (default: the Benson template)"
    add("--prfs", default="benson", metavar="TSV", help=table)
    systems = (
        "neuromag (default), ctf, kit, opm, eeg, neuromag+eeg, ctf+eeg, kit+eeg, or a recording"
    )
    add("--sensors", default="neuromag", metavar="SYSTEM", help=systems)
    add("--trans", metavar="FIF", help="between that recording's head and the anatomy")

    add = parser.add_argument_group("the noise").add_argument
    add("--noise", type=float, metavar="FACTOR", help="on its amplitude (default: 1)")
    add("--noise-cov", type=Path, metavar="FIF", help="a covariance of single trials")
    lowpass = "the low-pass filter of the data behind it (default: 40)"
    add("--noise-lowpass-hz", type=float, metavar="HZ", help=lowpass)


def run(args: Namespace) -> int:
    """Make the plan, save it and print its summary."""
    from prfmeg.config.load import load_settings
    from prfmeg.derivatives import endings
    from prfmeg.planning.plan import check_candidates, plan_experiment
    from prfmeg.planning.result import STEM
    from prfmeg.planning.settings import PlanSettings
    from prfmeg.study.stimuli.apertures import read_stimulus

    given = {name: value for name in _SETTINGS if (value := getattr(args, name)) is not None}
    settings = load_settings(PlanSettings, [args.settings] if args.settings else [], given)
    stack = args.out / (STEM + endings.PLAN_STACK)
    if args.out.exists() and not args.out.is_dir():
        raise InputError(args.out, "is a file. Give --out a folder.")
    if stack.resolve() == args.apertures.resolve():
        raise InputError(stack, "would be overwritten by the new plan. Give --out another folder.")
    candidates = read_stimulus(args.apertures, args.radius_deg)
    with concerning(args.apertures):
        check_candidates(len(candidates.distinct()[0]), settings)
    prfs = args.prfs if args.prfs == "benson" else _read_prfs(Path(args.prfs))
    if args.anatomy == "fsaverage" and getattr(prfs, "attrs", {}).get("space") == "fsnative":
        cause = "lies on a subject's own surfaces. Give --anatomy that subject's FreeSurfer folder."
        raise InputError(args.prfs, cause)

    print("Planning ...", flush=True)
    head = args.anatomy, prfs, args.sensors, args.trans
    plan = plan_experiment(candidates, *head, noise_cov=args.noise_cov, **dict(settings))
    print(f"\n{plan.summary}\n", flush=True)
    plan.save(args.out)
    command = ["--apertures", stack, "--radius-deg", f"{args.radius_deg:g}"]
    print(f"The tables, the apertures and a figure are in {args.out}. Try the apertures out with")
    print(f"  prfmeg simulate study {join(map(str, command))} --trials {settings.middle_count}")
    return 0


def _read_prfs(path: Path) -> Any:
    from prfmeg.derivatives import formats
    from prfmeg.study.files.text import read_numbers, read_table

    table = read_table(path)
    if missing := [name for name in ("x", "y", "sigma") if name not in table]:
        raise InputError(path, f"is no table of pRFs: it has no column {', '.join(missing)}.")
    for name in table.columns.intersection(["vertex", "x", "y", "sigma", "gain", "r2"]):
        table[name] = read_numbers(table, name, path)
    about = formats.read_sidecar(path) if formats.sidecar_path(path).is_file() else {}
    table.attrs = {"space": about.get("Space"), "file": str(path)}
    return table
