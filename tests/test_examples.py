import pytest

import qnbench
from tests.helpers import ROOT


def test_the_example_plugins_work_together(tmp_path):
    suite = {
        "diagnostics": ["unit_step", "gamma"],
        "methods": [{"use": ["hoshino", "spectral"], "line_search": "goldstein"}],
        "problems": ["himmelblau"],
    }
    results = qnbench.run(suite, tmp_path, plugins=ROOT / "plugins")
    assert list(results.runs["f"]) == pytest.approx([0, 0], abs=1e-12)
    assert set(results.traces["unit_step"].dropna()) == {0, 1}
    assert (results.traces["gamma"].dropna() > 0).sum() == results.runs["iterations"][1]
    assert "The share of steps of length 1" in (tmp_path / "report.html").read_text("utf-8")


def test_peers_converge_and_have_no_memory_figure(tmp_path):
    pytest.importorskip("lbfgs")
    pytest.importorskip("nlopt")
    suite = {"methods": ["liblbfgs", "nlopt-lbfgs"], "problems": ["rosenbrock"]}
    runs = qnbench.run(suite, tmp_path, plugins=ROOT / "plugins" / "peers.py", report=False).runs
    assert list(runs["status"]) == ["converged"] * 2
    assert runs["peak_memory_bytes"].isna().all()
