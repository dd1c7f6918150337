"""Write a simulated BIDS study, with the truth beside it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from shlex import join


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the arguments of `prfmeg simulate`."""
    parser.add_argument(
        "out_dir", metavar="OUT_DIR", type=Path, help="a new or empty folder, or an old simulation"
    )
    parser.add_argument(
        "--spec",
        default="demo",
        help="a YAML file, or a protocol: demo (default), tiny, kit, ctf, steady-state, full-size, "
        "albinism, electrodes, no-fmri, eeg, meg-eeg, opm",
    )
    parser.add_argument("--subjects", nargs="+", metavar="LABEL", help="only these of the spec")
    parser.add_argument("--seed", type=int, metavar="N", help="in place of the spec's seed")
    parser.add_argument(
        "--anatomy", type=Path, metavar="DIR", help="a FreeSurfer subject, in place of the spec's"
    )
    parser.add_argument("--cores", type=int, metavar="N", help="subjects at a time (default: all)")


def run(args: Namespace) -> int:
    """Simulate the study and say how to analyse it."""
    from prfmeg.errors import PrfmegError
    from prfmeg.simulate.spec import load_spec

    if args.cores is not None and args.cores < 1:
        raise PrfmegError(f"--cores must be 1 or more; got {args.cores}.")
    given = {"seed": args.seed, "anatomy": args.anatomy and args.anatomy.resolve()}
    spec = load_spec(args.spec, {key: value for key, value in given.items() if value is not None})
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
