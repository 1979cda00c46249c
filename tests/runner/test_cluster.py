import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import qnbench
from tests.helpers import COMMAND, cli, stored_runs, wait_until

pytest.importorskip("distributed")

SUITE = """
plugins = ["mischief.py"]
starts = 3
repeats = 1
stop = { max_iterations = 4, timeout = 2 }
methods = [{ use = "mischief", trick = "dawdles" }, { use = "lbfgs" }]
problems = [
    { use = "python", function = "model.py:loss", x0 = [1, 2, 3] },
    { use = "logistic", data = "data/d.svm", l2 = [1, 2, 3] },
]
"""
BROKEN = [f"--method=mischief[trick={trick}]" for trick in ("segfaults", "loops-natively", "quits")]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder of their own."""
    (home := tmp_path / "cluster").mkdir()
    file, processes = home / "scheduler.json", []

    def dask(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", file]
        with (home / "log").open("a") as log:
            processes.append(subprocess.Popen(command, cwd=home, stdout=log, stderr=log))

    try:
        dask("scheduler", "--port", "0")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        for nanny in ("--no-nanny", "--nanny"):
            dask("worker", "--nthreads", "1", nanny, "--local-directory", home)
        wait_until(lambda: (home / "log").read_text().count("Registered to") == 2)
        yield json.loads(file.read_text())["address"], processes[1]
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait(60)


def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed(cluster, mischief, tmp_path):
    address, victim = cluster
    (client := tmp_path / "client" / "data").mkdir(parents=True)
    (client / "d.svm").write_text("1 1:1 3:2\n0 2:1\n")
    client = client.parent
    shutil.move(mischief, client)
    (client / "model.py").write_text("from power import P\ndef loss(x): return sum(x**P), P*x**3\n")
    (client / "power.py").write_text("P = 4\n")
    (client / "s.toml").write_text(SUITE)
    arguments = ["run", client / "s.toml", "--no-report"]
    assert cli(*arguments, "--out", "local", cwd=tmp_path).returncode == 0

    remote = [*COMMAND, *arguments, "--scheduler", address]
    command = subprocess.Popen([*remote, "--out", "remote"], cwd=tmp_path)
    wait_until(lambda: stored_runs(tmp_path / "remote") >= 1)
    hidden = client.rename(tmp_path / "hidden")  # the workers cannot use the client's files
    wait_until(lambda: qnbench.load(tmp_path / "remote").runs["worker"].nunique() == 2)
    assert stored_runs(tmp_path / "remote") < 24
    victim.kill()
    assert command.wait(120) == 0
    same = ["run_id", "status", "iterations", "f_evals", "f", "state_bytes"]
    tables = [qnbench.load(tmp_path / name).runs[same] for name in ("local", "remote")]
    pd.testing.assert_frame_equal(*tables, check_exact=True)

    hidden.rename(client)
    (client / "s.toml").write_text(
        SUITE.replace("starts = 3", "").replace("[1, 2, 3] },\n]", "1 }]")
    )
    command = [*remote, *BROKEN, "--only", "logistic", "--out", "broken"]
    assert subprocess.run(command, cwd=tmp_path, timeout=120).returncode == 1
    statuses = list(qnbench.load(tmp_path / "broken").runs["status"][2:])
    assert statuses == ["crashed", "timeout", "error"]
