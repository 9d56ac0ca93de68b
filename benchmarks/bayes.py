"""CPU time and peak memory of the Bayesian models on the reference inputs, beside the R packages where installed.

    .venv/bin/python benchmarks/bayes.py                  every case
    .venv/bin/python benchmarks/bayes.py tvp_d6 bvar --no-r

R finds shrinkTVP, eDMA and BVAR on its usual library path (set R_LIBS for another). Each measurement runs in a
process of its own, on one thread. Times cover the estimation call, after Numba's kernels have been loaded; memory is
the peak of the whole process. Needs Linux.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from cpicast.models.bayes.chains import effective_size

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "data" / "reference"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
CASES = {
    # The kind, and its two sizes: regressors and sweeps, optional regressors and factors, or lags and draws.
    "tvp_d6": ("tvp", 6, 35_000),
    "tvp_d36": ("tvp", 36, 12_000),
    "dma_14": ("dma", 14, 11),
    "dma_19": ("dma", 19, 11),
    "bvar": ("bvar", 6, 25_000),
}
DROPPED = {35_000: 5000, 12_000: 2000, 25_000: 5000}
TOO_LARGE_FOR_R = ("dma_19",)
Measurement = tuple[float, list[float]]
"""CPU seconds, and the effective sample size of each parameter."""


def time_tvp(folder: Path, size: int, sweeps: int) -> Measurement:
    from cpicast.models.bayes.tvp.posterior import sample_posterior

    data = pd.read_csv(folder / f"tvp_d{size}_input.csv")
    x, y = data.loc[:, "const":].to_numpy(), data["y"].to_numpy()
    arguments = (x[:-1], y[:-1], x[-1], np.random.default_rng(1))
    sample_posterior(*arguments, draws=1, burn_in=0)
    start = time.process_time()
    posterior = sample_posterior(
        *arguments, draws=sweeps - DROPPED[sweeps], burn_in=DROPPED[sweeps], path_months=len(y)
    )
    seconds = time.process_time() - start
    scalars = posterior.scalars
    chains = [
        *posterior.beta.T,
        *posterior.s.T,
        *posterior.last.T,
        scalars["sigma2"],
        scalars["a_xi"],
        scalars["a_tau"],
    ]
    chains += [np.log(scalars["kappa2"]), np.log(scalars["lambda2"])]
    return seconds, [effective_size(chain) for chain in chains]


def time_dma(folder: Path, optional: int, factors: int) -> Measurement:
    from cpicast.models.bayes.dma.average import average_models

    data = pd.read_csv(folder / "dma_timing_input.csv")
    x, y = data.loc[:, "const":].to_numpy()[:, : 2 + optional], data["y"].to_numpy()
    options = {"forgetting": np.linspace(0.9, 1, factors), "model_forgetting": 0.99, "variance_decay": 0.96}
    average_models(x, y, x, kept=x.shape[1], **options)
    start = time.process_time()
    average_models(x, y, np.roll(x, -1, axis=0), kept=2, **options)
    return time.process_time() - start, []


def time_bvar(folder: Path, lags: int, draws: int) -> Measurement:
    from cpicast.models.bayes.glp.posterior import HierarchicalVar

    y = pd.read_csv(folder / "bvar_input.csv", index_col=0).to_numpy()
    psi, generator = np.array(json.loads((folder / "bvar_results.json").read_text())["psi"]), np.random.default_rng(1)
    start = time.process_time()
    posterior = HierarchicalVar(y, lags, psi)
    hyper = posterior.sample_hyperparameters(draws, generator)[DROPPED[draws] :]
    posterior.sample_paths(hyper, generator)
    return time.process_time() - start, [effective_size(chain) for chain in hyper.T]


def measure(command: list[str]) -> tuple[float, float, np.ndarray] | None:
    """Seconds, megabytes and effective sizes, which the command prints in that order. None if it prints nothing."""
    printed = subprocess.run(command, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, text=True, check=True).stdout
    numbers = np.array(printed.split(), dtype=float)
    return (numbers[0], numbers[1], numbers[2:]) if len(numbers) else None


def report(case: str, folder: Path, with_r: bool) -> str:
    kind, size, length = CASES[case]
    ours = measure([sys.executable, __file__, case, "--reference", str(folder), "--alone"])
    assert ours is not None
    sides = {"ours": ours}
    if with_r and case not in TOO_LARGE_FOR_R:
        arguments = map(str, (Path(__file__).with_suffix(".R"), folder, kind, size, length, DROPPED.get(length, 0)))
        if theirs := measure(["Rscript", *arguments]):
            sides["R"] = theirs
    lines = [case]
    for side, (seconds, megabytes, sizes) in sides.items():
        effective = f"; effective sample: least {sizes.min():.0f}, median {np.median(sizes):.0f}" if len(sizes) else ""
        lines.append(f"  {side}: {seconds:.2f} s, {megabytes:.0f} MB{effective}")
    if "R" in sides:
        lines.append(f"  {sides['R'][0] / ours[0]:.1f} times faster")
        if len(gains := ours[2] / sides["R"][2]):
            lines[-1] += f"; effective sample larger for {(gains >= 1).sum()} of {len(gains)} parameters"
            lines[-1] += f" (ratio: least {gains.min():.2f}, median {np.median(gains):.2f})"
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--reference", type=Path, default=REFERENCE, help="the folder of reference inputs")
    parser.add_argument("--no-r", action="store_true", help="measure ours only")
    parser.add_argument("--alone", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    if not options.reference.is_dir():
        parser.error(f"{options.reference} does not exist; name the reference inputs with --reference")
    for case in options.cases or CASES:
        if options.alone:
            kind, *sizes = CASES[case]
            seconds, effective = {"tvp": time_tvp, "dma": time_dma, "bvar": time_bvar}[kind](options.reference, *sizes)
            print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, *effective)
        else:
            print(report(case, options.reference, not options.no_r and bool(shutil.which("Rscript"))), flush=True)


if __name__ == "__main__":
    main()
