"""Write a simulated BIDS study, with the truth beside it."""

from argparse import ArgumentParser, Namespace
from math import gcd
from pathlib import Path
from shlex import join
from typing import Any

from prfmeg.errors import PrfmegError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the arguments of `prfmeg simulate`."""
    parser.add_argument(
        "out_dir", metavar="OUT_DIR", type=Path, help="a new or empty folder, or an old simulation"
    )
    parser.add_argument(
        "--spec",
        default="demo",
        help="a YAML file, or a protocol: demo (default), tiny, kit, ctf, steady-state, full-size, "
        "albinism, sessions, electrodes, no-fmri, eeg, meg-eeg, opm",
    )
    parser.add_argument("--subjects", nargs="+", metavar="LABEL", help="only these of the spec")
    parser.add_argument("--seed", type=int, metavar="N", help="in place of the spec's seed")
    parser.add_argument(
        "--anatomy", type=Path, metavar="DIR", help="a FreeSurfer subject, in place of the spec's"
    )
    own = parser.add_argument_group("your own apertures")
    own.add_argument("--apertures", type=Path, metavar="FILE", help="a stack, or folder of images")
    own.add_argument(
        "--radius-deg", type=float, metavar="DEG", help="from fixation to the image's top edge"
    )
    own.add_argument(
        "--task", choices=("flash", "flicker", "bars"), help="which shows them (default: flash)"
    )
    own.add_argument(
        "--trials", type=int, metavar="N", help="flashes of each, in all runs together"
    )
    parser.add_argument("--cores", type=int, metavar="N", help="subjects at a time (default: all)")


def run(args: Namespace) -> int:
    """Simulate the study and say how to analyse it."""
    from prfmeg.simulate.spec import load_spec

    for flag, count in ("--cores", args.cores), ("--trials", args.trials):
        if count is not None and count < 1:
            raise PrfmegError(f"{flag} must be 1 or more; got {count}.")
    given = {"seed": args.seed, "anatomy": args.anatomy and args.anatomy.resolve()}
    given = {key: value for key, value in given.items() if value is not None} | _own_task(args)
    spec = load_spec(args.spec, given)
    if args.trials is not None:
        if spec.flash is None:
            raise PrfmegError("--trials counts flashes, but the spec has no flash task.")
        # The spec's runs are kept where they can hold equal shares.
        runs = gcd(spec.flash.runs or 1, args.trials)
        shares = {"runs": runs, "repeats": args.trials // runs}
        spec = load_spec(args.spec, given | {"flash": given.get("flash", {}) | shares})
    if args.subjects:
        spec = spec.only(args.subjects)

    from prfmeg.resources import STUDY_CONFIG
    from prfmeg.simulate.study import simulate_study
    from prfmeg.simulate.truth import TRUTH

    study = args.out_dir
    print(f"Simulating {', '.join(f'sub-{label}' for label in spec.subjects)} ...", flush=True)
    simulate_study(spec, study, args.cores)
    command = [study, study / "derivatives/prfmeg", "participant", "--config", study / STUDY_CONFIG]
    print(f"The study is in {study}, and its truth in {study / TRUTH}. Analyse it with")
    print(f"  prfmeg {join(map(str, command))}")
    return 0


def _own_task(args: Namespace) -> dict[str, Any]:
    if args.apertures is None:
        if args.radius_deg is not None or args.task:
            raise PrfmegError("--radius-deg and --task describe --apertures, which is missing.")
        return {}
    if args.radius_deg is None:
        raise PrfmegError("--apertures needs --radius-deg, from fixation to the image's top edge.")
    shown = {"apertures": args.apertures.resolve(), "radius_deg": args.radius_deg}
    return {args.task or "flash": shown}
