"""What the ensemble, the model test and the verdicts add to the evoked fit of a full-size subject.

Every template pRF of full-resolution fsaverage, 306 sensors, 18 stimuli and 400 time points. The
paper's ridge regression is the same in both fits, and is kept short.

    python -m tests.benchmarks.bench_erf_model_error
"""

import logging

import prfmeg
from prfmeg.simulate.heads import simulate_head
from tests.benchmarks.bench_erf import timed

SHORT = {"n_repeats": 1, "n_controls": 0, "validate_model": False}


def main():
    logging.disable(logging.WARNING)
    head = simulate_head(0)
    epochs, cortex = head.epochs(8, 1000.0), prfmeg.read_cortex("fsaverage")
    every = {"max_eccentricity_deg": 90}
    model = prfmeg.sensor_model("benson", cortex, head.stimulus, head.info, head.trans, **every)
    print(model)
    with timed("a fit of the bare prediction"):
        prfmeg.fit_erf(epochs, model.prediction, **SHORT)
    with timed("the ensemble"):
        print(model.ensemble().members.shape)
    with timed("a fit of the model, with that ensemble"):
        print(prfmeg.fit_erf(epochs, model, **SHORT).model_test)


if __name__ == "__main__":
    main()
