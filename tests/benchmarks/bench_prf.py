"""Time the pRF fit: `python -m tests.benchmarks.bench_prf pyprf|models|threads|scale|growth`.

pyprf    The Gaussian beside pyprf 3.0.0, which is installed into an environment of its own.
models   Each model beside the Gaussian, and the grid beside a matrix product.
threads  Two threads beside one, as the best of several tries. It needs two idle cores.
scale    30,000 and 300,000 vertices, nine in ten of them noise, on two threads.
growth   Ten times the runs, each with its own masks, and ten times the volumes of fast frames.
"""

import argparse
import itertools
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import prfmeg
from prfmeg.prf.design import Design
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.hrf import make_hrf
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.run import Run
from tests.prf import plain

N_VERTICES, TR, RADIUS = 20_000, 1.5, 10.0
STIMULUS = plain.bars(n_pixels=100, n_steps=20, n_blank=10, radius=RADIUS)
MOST_TIMES_GAUSSIAN = {"signed": 5, "css": 5, "dog": 5, "elliptical": 20, "dn": 20}

# pyprf gets its grid's time courses ready-made, so only its search is timed.
PYPRF = """
import queue, sys, time
import numpy as np
from pyprf.analysis.find_prf_cpu import find_prf_cpu
given, results = dict(np.load(sys.argv[1])), queue.Queue()
started = time.process_time()
find_prf_cpu(1, given["x"], given["x"], given["sigma"], given["data"], given["models"], "cython",
             results)
np.savez(sys.argv[2], seconds=time.process_time() - started, fit=np.array(results.get()[1:5]))
"""


def signal_of(model, truth):
    parts = (truth[i : i + 1000] for i in range(0, len(truth), 1000))
    return plain.bold(np.concatenate([plain.respond(model, part, STIMULUS) for part in parts]), TR)


def simulate(model, n_vertices=N_VERTICES, n_distinct=N_VERTICES):
    rng = np.random.default_rng(0)
    truth = plain.draw(model, n_distinct, rng, RADIUS)
    signal = np.tile(signal_of(model, truth), (n_vertices // n_distinct, 1))
    return truth, plain.noisy(signal, 2, rng).astype(np.float32)


def timed_fit(data, model="gaussian", threads=1):
    """Return the table, CPU seconds and wall seconds, set-up included."""
    cpu, wall = time.process_time(), time.perf_counter()
    table = prfmeg.fit_prf(data, STIMULUS, TR, model, threads=threads).table
    return table, time.process_time() - cpu, time.perf_counter() - wall


def beside_pyprf(python):
    truth, data = simulate("gaussian")
    x, sigma = np.linspace(-RADIUS, RADIUS, 20), np.linspace(0.3, 4, 10)
    grid = pd.DataFrame(itertools.product(x, x, sigma), columns=["x", "y", "sigma"])
    models = signal_of("gaussian", grid.assign(gain=1.0)).reshape(20, 20, 10, 1, -1)
    # Our fit is short, so a busy moment counts for more: take its median, before and after pyprf.
    fits = [timed_fit(data) for _ in range(3)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if python is None:
            subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
            python = folder / "env" / "bin" / "python"
            subprocess.run([python, "-m", "pip", "install", "-q", "pyprf==3.0.0"], check=True)
        given = {"x": x, "sigma": sigma, "data": data.T, "models": models}
        np.savez(folder / "in.npz", **{k: v.astype("f4", order="C") for k, v in given.items()})
        subprocess.run([python, "-c", PYPRF, folder / "in.npz", folder / "out.npz"], check=True)
        result = dict(np.load(folder / "out.npz"))
    theirs = pd.DataFrame(result["fit"].T, columns=["x", "y", "sigma", "r2"])
    fits += [timed_fit(data) for _ in range(3)]
    ours, seconds = fits[0][0], np.median([cpu for _, cpu, _ in fits])
    print("prfmeg, each run:", *(f"{cpu:.2f}" for _, cpu, _ in fits), "CPU s")
    errors = []
    for name, table, cpu in (("pyprf", theirs, result["seconds"]), ("prfmeg", ours, seconds)):
        errors.append(np.median(np.hypot(table.x - truth.x, table.y - truth.y)))
        print(
            f"{name}: {cpu:.2f} CPU s, {N_VERTICES / cpu:.0f} vertices/s; median error "
            f"{errors[-1]:.3f} deg in position, {np.median(abs(table.sigma - truth.sigma)):.3f} in "
            f"sigma; median r2 {table.r2.median():.4f}"
        )
    print(f"{result['seconds'] / seconds:.1f} times as fast (target 40)")
    return result["seconds"] / seconds >= 40 and errors[1] < errors[0]


def models():
    gaussian, passed = simulate("gaussian", n_distinct=2000)[1], True
    for model, limit in MOST_TIMES_GAUSSIAN.items():
        data = simulate(model, n_distinct=2000)[1]
        # In turns, so that a busy moment slows both sides, and three times where the limit is near.
        plain_s, own_s = [timed_fit(gaussian)[1]], []
        for _ in range(3 if limit < 10 else 1):
            own_s.append(timed_fit(data, model)[1])
            plain_s.append(timed_fit(gaussian)[1])
        seconds, ratio = np.mean(own_s), np.mean(own_s) / np.mean(plain_s)
        print(f"{model}: {seconds:.2f} CPU s, {ratio:.1f} times the Gaussian (at most {limit})")
        passed &= ratio <= limit
    grid_rate(gaussian)
    return passed


def threads():
    data = simulate("gaussian", n_distinct=2000)[1]
    one, two = np.min([[timed_fit(data, threads=n)[2] for n in (1, 2)] for _ in range(6)], axis=0)
    print(f"one thread {one:.2f} s, two {two:.2f} s: {one / two:.2f} times as fast (target 1.6)")
    return one / two >= 1.6


def grid_rate(data):
    def rate(work, n_products):
        started = time.process_time()
        work()
        return 2e-9 * n_products / (time.process_time() - started)

    # No candidate is skipped for noise, so the products can be counted.
    data = np.random.default_rng(0).standard_normal(data.shape)
    fitter = Fitter(Design([Run(data, STIMULUS, TR)], make_hrf("spm", TR)), Gaussian())
    reduced, square = fitter.reduce(fitter.design.data()), np.ones((2000, 2000), np.float32)
    n_products = len(data) * sum(leading.size for leading in fitter.templates.leading)
    ours = max(rate(lambda: fitter.search(reduced), n_products) for _ in "123")
    best = max(rate(lambda: square @ square, len(square) ** 3) for _ in "123")
    print(f"grid: {ours:.0f} GFLOP/s, {ours / best:.0%} of a large float32 product ({best:.0f})")


def scale():
    rng, walls = np.random.default_rng(1), []
    for n_vertices in (30_000, 300_000):
        data = rng.standard_normal((n_vertices, len(STIMULUS.apertures)), dtype=np.float32)
        data[::10] = simulate("gaussian", n_vertices // 10, 1000)[1]
        _, cpu, wall = timed_fit(data, threads=2)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak_gb = peak / (1e9 if sys.platform == "darwin" else 1e6)
        print(f"{n_vertices} vertices: {wall:.1f} s, {cpu:.1f} CPU s, peak {peak_gb:.2f} GB")
        walls.append(wall)
    return walls[1] <= 60 and peak_gb < 2 and walls[1] < 12 * walls[0]


def growth():
    rng = np.random.default_rng(0)

    def patches(n):
        return (rng.random((n, 10, 10)) > 0.5).repeat(5, axis=1).repeat(5, axis=2)

    def own_masks(times):
        stimuli = [prfmeg.Stimulus(patches(200), RADIUS) for _ in range(times)]
        return list(rng.standard_normal((times, 200, 200))), stimuli

    def fast_frames(times):
        frame = np.arange(15 * 300 * times)
        schedule = prfmeg.Schedule(frame / 15, 1 / 15, frame // 15 % 128)
        stimulus = prfmeg.Stimulus(patches(128), RADIUS, schedule=schedule)
        return rng.standard_normal((50, 300 * times)), stimulus

    def cost(data, stimulus):
        started = time.process_time()
        prfmeg.fit_prf(data, stimulus, 1.0, threads=1)
        seconds = time.process_time() - started
        tracemalloc.start()
        prfmeg.fit_prf(data, stimulus, 1.0, threads=1)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return np.array([seconds, peak_mb])

    passed = True
    for job in (own_masks, fast_frames):
        small, large = cost(*job(1)), cost(*job(10))
        print(f"{job.__name__}: CPU s and MB {small.round(2)}, then {large.round(2)}")
        passed &= (large <= 25 * small).all()
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["pyprf", "models", "threads", "scale", "growth"])
    parser.add_argument("--pyprf-python", help="an interpreter that already has pyprf")
    arguments = parser.parse_args()
    threadpool_limits(1)
    timed_fit(simulate("gaussian", 10, 10)[1], "elliptical")  # Compiles.
    parts = {
        "pyprf": lambda: beside_pyprf(arguments.pyprf_python),
        "models": models,
        "threads": threads,
        "scale": scale,
        "growth": growth,
    }
    sys.exit(0 if parts[arguments.part]() else "A target was missed.")


if __name__ == "__main__":
    main()
