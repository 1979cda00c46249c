"""What the textbooks claim of quasi-Newton methods."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qnbench
from tests.helpers import definite_matrix, matrix_after, pair, solve

ROSENBROCK = qnbench.make_problem("rosenbrock", n=4)


def path(method, **options):
    return solve(ROSENBROCK, method, maxiter=12, return_all=True, **options).allvecs


@pytest.mark.parametrize("name", ["bfgs", "dfp", "sr1", "broyden", "damped-bfgs"])
def test_direct_and_inverse_forms_give_the_same_iterates(name):
    assert_allclose(path(name, form="direct"), path(name, form="inverse"), atol=1e-7)


@pytest.mark.parametrize("form", ["compact", "two-loop"])
@pytest.mark.parametrize("scaling", ["none", "first"])
def test_lbfgs_with_all_its_history_is_bfgs(scaling, form):
    limited = path("lbfgs", memory="all", scaling=scaling, form=form)
    assert_allclose(limited, path("bfgs", scaling=scaling), atol=1e-8)


@pytest.mark.parametrize("phi", [0, 0.4, 1])
def test_broyden_family_ends_in_n_exact_steps(phi):
    problem = qnbench.make_problem("quadratic", n=8, condition=30, rotate=True)
    result = solve(problem, "broyden", phi=phi, line_search="exact", gtol=1e-8)
    assert (result.reason, result.nit) == ("converged", 8)
    assert_allclose(result.hess_inv @ problem.hessian(result.x), np.eye(8), atol=1e-6)


@pytest.mark.parametrize("name", ["sr1", "lsr1"])
def test_sr1_recovers_the_inverse_hessian_from_any_n_steps(name):
    rng = np.random.default_rng(0)
    A = definite_matrix(rng, 6)
    steps = [pair(s, A @ s) for s in rng.standard_normal((6, 6)) * rng.lognormal(size=(6, 1))]
    assert_allclose(matrix_after(name, steps), np.linalg.inv(A), atol=1e-8)


@pytest.mark.parametrize("name", ["bfgs", "dfp", "sr1", "broyden", "lbfgs", "barzilai-borwein"])
def test_in_one_dimension_a_rule_is_the_secant_method(name):
    def slope(x):
        return math.exp(x) - 2

    problem = qnbench.Problem(lambda x: (np.exp(x[0]) - 2 * x[0], np.exp(x) - 2), [0.0])
    xs = np.ravel(solve(problem, name, line_search="fixed", return_all=True).allvecs)
    assert len(xs) > 5
    for a, b, c in zip(xs, xs[1:], xs[2:], strict=False):
        assert c == pytest.approx(b - slope(b) * (b - a) / (slope(b) - slope(a)))


def test_sr1_alone_breaks_down_or_turns_indefinite():
    vanishing, indefinite = pair([1, 1], [1, 0]), pair([1, 0], [0.5, 1])
    assert qnbench.make_rule("sr1", n=2).update(vanishing) is False
    assert np.linalg.eigvalsh(matrix_after("sr1", [indefinite])).min() < 0
    for name in ("bfgs", "dfp"):
        assert qnbench.make_rule(name, n=2).update(vanishing) is True
        assert np.linalg.eigvalsh(matrix_after(name, [indefinite], scaling="none")).min() > 0


def powell_steps(name, lam, psi, eps):
    """Unit steps on ‖x‖²/2 from B = diag(1, lam), as in Powell, Math. Programming 34 (1986)."""
    rule = qnbench.make_rule(name, n=2, scaling="none")
    rule.update(pair([0, 1], [0, lam]))
    x, steps = np.array([math.cos(psi), math.sin(psi)]), 0
    while np.linalg.norm(x) > eps:
        s = -rule.apply(x)
        assert rule.update(pair(s, s))
        x, steps = x + s, steps + 1
    return steps


# The counts were computed in 60-digit arithmetic; they are not quoted from the paper.
@pytest.mark.parametrize(
    ("name", "lam", "counts"),
    [
        ("bfgs", 10, [5, 6, 8, 10]),
        ("bfgs", 100, [7, 8, 10, 12]),
        ("bfgs", 1e4, [12, 13, 15, 17]),
        ("bfgs", 1e6, [17, 18, 20, 22]),
        ("bfgs", 1e9, [24, 25, 27, 29]),
        ("dfp", 10, [10, 13, 16, 19]),
        ("dfp", 30, [25, 32, 37, 40]),
        ("dfp", 100, [80, 99, 107, 111]),
        ("dfp", 300, [237, 290, 307, 313]),
        ("dfp", 1000, [787, 958, 1006, 1014]),
    ],
)
def test_powells_bad_start(name, lam, counts):
    psi = math.atan(math.sqrt(lam))
    assert [powell_steps(name, lam, psi, eps) for eps in (0.1, 0.01, 1e-4, 1e-8)] == counts


@pytest.mark.parametrize(
    ("name", "lam", "counts"),
    [
        ("bfgs", 10, [5, 6, 7, 8, 7, 6, 5, 4]),
        ("bfgs", 100, [5, 7, 8, 9, 10, 10, 9, 9]),
        *[("bfgs", lam, [5, 7, 8, 9, 11, 12, 13, 14]) for lam in (1e4, 1e6, 1e9)],
        ("dfp", 10, [6, 10, 14, 16, 14, 9, 7, 6]),
        ("dfp", 100, [8, 15, 29, 47, 89, 106, 84, 59]),
        ("dfp", 1000, [10, 19, 45, 83, 231, 549, 855, 1000]),
        ("dfp", 1e4, [12, 24, 60, 119, 379, 1141, 2420, 4130]),
        ("dfp", 1e6, [15, 33, 89, 190, 674, 2336, 5751, 11619]),
    ],
)
def test_powells_starts_by_angle(name, lam, counts):
    angles = map(math.radians, (20, 40, 60, 70, 80, 85, 87, 88))
    assert [powell_steps(name, lam, psi, 1e-4) for psi in angles] == counts
