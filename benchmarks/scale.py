"""Growth with size: 2,000 against 20,000 small runs, and a 100 MB LIBSVM file."""

import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path
from time import perf_counter

import numpy as np

import qnbench

MANY_RUNS = """
import resource, sys, time, qnbench
suite = {
    "starts": int(sys.argv[1]) // 4,
    "methods": ["bfgs", "lbfgs"],
    "problems": [{"use": "quadratic", "n": [3, 5], "condition": 10}],
}
began = time.perf_counter()
runs = qnbench.run(suite, sys.argv[1], report=False).runs
seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(f"{len(runs)} runs: {seconds:.1f} s, {1e3 * seconds / len(runs):.1f} ms each;", end=" ")
print(f"the parent's peak is {peak / 1024:.0f} MiB")
"""


def large_file(path: Path) -> None:
    rng, entries = np.random.default_rng(0), 0
    with path.open("w") as file:
        while file.tell() < 100e6:
            indices, values = np.unique(rng.integers(1, 10**5, 50)), rng.random(50)
            pairs = " ".join(f"{i}:{v:.5f}" for i, v in zip(indices, values, strict=False))
            file.write(f"{rng.integers(2)} {pairs}\n")
            entries += indices.size
    began = perf_counter()
    qnbench.make_problem("logistic", data=path)
    seconds = perf_counter() - began
    tracemalloc.start()
    qnbench.make_problem("logistic", data=path.rename(path.with_suffix(".again")))
    peak = tracemalloc.get_traced_memory()[1]
    print(f"100 MB of LIBSVM: {seconds:.1f} s, {peak / entries:.0f} bytes per non-zero at the peak")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for count in ("2000", "20000"):
            subprocess.run([sys.executable, "-c", MANY_RUNS, count], cwd=folder, check=True)
        large_file(Path(folder, "large.svm"))
