"""The command's own cost: `--help`, and a small suite against a plain script of the same solves."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

SUITE = """
methods = [{ use = ["scipy-bfgs", "scipy-lbfgsb"] }]
problems = [{ use = "rosenbrock", n = [2, 10, 100] }]
"""
SCRIPT = """
import numpy as np
from scipy.optimize import minimize

def fun(x):
    r, q = x[1:] - x[:-1] ** 2, 1 - x[:-1]
    g = np.zeros(x.size)
    g[:-1] = -400 * x[:-1] * r - 2 * q
    g[1:] += 200 * r
    return 100 * (r @ r) + q @ q, g

for n in (2, 10, 100):
    x0 = np.where(np.arange(n) % 2, 1.0, -1.2)
    minimize(fun, x0, jac=True, method="BFGS", options={"gtol": 1e-6})
    minimize(fun, x0, jac=True, method="L-BFGS-B", options={"gtol": 1e-6, "ftol": 0})
"""
ROUNDS = 9


def main() -> None:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*arguments: str) -> float:
            began, command = perf_counter(), [sys.executable, *arguments]
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            return perf_counter() - began

        Path(folder, "suite.toml").write_text(SUITE)
        rounds = [
            (
                seconds("-m", "qnbench", "--help"),
                seconds("-m", "qnbench", "run", "suite.toml", "--no-report", f"--out=out{i}"),
                seconds("-c", SCRIPT),
            )
            for i in range(ROUNDS + 1)
        ][1:]  # the first caches the bytecode
    helped, ours, plain = map(statistics.median, zip(*rounds, strict=True))
    print(f"qnbench --help: {helped:.3f} s")
    print(f"qnbench run: {ours:.2f} s; plain script: {plain:.2f} s; ratio {ours / plain:.2f}×")


if __name__ == "__main__":
    main()
