import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import LbfgsInvHessProduct

import qnbench
from tests.helpers import RULES, matrix_after, pair, random_pairs, solve


def bfgs(H, s, y):
    V = np.eye(len(s)) - np.outer(y, s) / (y @ s)
    return V.T @ H @ V + np.outer(s, s) / (y @ s)


def dfp(H, s, y):
    return H + np.outer(s, s) / (y @ s) - np.outer(H @ y, H @ y) / (y @ H @ y)


def sr1(H, s, y):
    v = s - H @ y
    return H + np.outer(v, v) / (v @ y)


def broyden(H, s, y):
    inv = np.linalg.inv
    return inv(0.7 * inv(bfgs(H, s, y)) + 0.3 * inv(dfp(H, s, y)))


def damped(H, s, y):
    Bs = np.linalg.solve(H, s)
    theta = 1 if s @ y >= 0.2 * s @ Bs else 0.8 * (s @ Bs) / (s @ Bs - s @ y)
    return bfgs(H, s, theta * y + (1 - theta) * Bs)


def by_formula(formula, steps, gamma=1.0):
    H = gamma * np.eye(len(steps[0].s))
    for step in steps:
        H = formula(H, step.s, step.y)
    return H


@pytest.mark.parametrize("form", ["inverse", "direct"])
@pytest.mark.parametrize(
    ("name", "options", "formula"),
    [
        ("bfgs", {}, bfgs),
        ("dfp", {}, dfp),
        ("sr1", {}, sr1),
        ("broyden", {"phi": 0}, bfgs),
        ("broyden", {"phi": 1}, dfp),
        ("broyden", {"phi": 0.3}, broyden),
    ],
)
def test_dense_rules_follow_their_formulas(name, options, formula, form):
    steps = random_pairs(0, 6, 8)
    H = matrix_after(name, steps, scaling="none", form=form, **options)
    assert_allclose(H, by_formula(formula, steps), atol=1e-10)


@pytest.mark.parametrize("form", ["inverse", "direct"])
def test_damping_uses_negative_curvature(form):
    steps = [*random_pairs(1, 3, 2), pair([1, 2, 0], [-1, 0.1, 3])]
    H = matrix_after("damped-bfgs", steps, scaling="none", form=form)
    assert_allclose(H, by_formula(damped, steps), atol=1e-12)


def test_scaling_first_and_every():
    steps = random_pairs(2, 5, 4)
    s, y = steps[0].s, steps[0].y
    first = by_formula(bfgs, steps, s @ y / (y @ y))
    every = by_formula(lambda H, s, y: bfgs(H * (s @ y) / (y @ H @ y), s, y), steps)
    assert_allclose(matrix_after("bfgs", steps, scaling="first"), first, atol=1e-13)
    assert_allclose(matrix_after("bfgs", steps, scaling="every", form="direct"), every, atol=1e-13)
    assert_allclose(matrix_after("self-scaling-bfgs", steps), every, atol=1e-13)


@pytest.mark.parametrize("form", ["compact", "two-loop"])
@pytest.mark.parametrize("memory", [1, 3, 35, "all"])
def test_lbfgs_is_bfgs_over_exactly_the_last_m_pairs(form, memory):
    steps = random_pairs(3, 40, 45)
    kept, last = steps if memory == "all" else steps[-memory:], steps[-1]
    expected = by_formula(bfgs, kept, last.s @ last.y / (last.y @ last.y))
    assert_allclose(matrix_after("lbfgs", steps, memory=memory, form=form), expected, atol=1e-12)


def test_unscaled_lbfgs_is_scipys_operator():
    steps = random_pairs(4, 7, 4)
    scipys = LbfgsInvHessProduct(np.array([p.s for p in steps]), np.array([p.y for p in steps]))
    assert_allclose(matrix_after("lbfgs", steps, scaling="none"), scipys.todense(), atol=1e-12)


def test_lsr1_is_sr1_over_the_last_m_pairs():
    steps = random_pairs(5, 8, 7)
    H = matrix_after("lsr1", steps, memory=3, scaling="none")
    assert_allclose(H, by_formula(sr1, steps[-3:]), atol=1e-10)


@pytest.mark.parametrize("name", ["bfgs", "dfp"])
def test_dense_rules_stay_accurate_when_they_save_a_pass(name):
    problem = qnbench.make_problem("quadratic", n=420, condition=1e3)
    options = {"maxiter": 25, "return_all": True}
    paths = [solve(problem, name, form=f, **options).allvecs for f in ("inverse", "direct")]
    assert_allclose(*paths, atol=1e-9)


@pytest.mark.parametrize("n", [2000, 40_000])
def test_compact_form_stays_accurate_when_it_saves_a_pass(n):
    problem = qnbench.make_problem("quadratic", n=n, condition=1e4)
    options = {"maxiter": 40, "return_all": True}
    paths = [solve(problem, "lbfgs", form=f, **options).allvecs for f in ("compact", "two-loop")]
    assert_allclose(*paths, atol=1e-9)


def test_compact_form_notices_a_modified_y():
    rng = np.random.default_rng(0)
    rules = [qnbench.make_rule("lbfgs", n=1500, form=form) for form in ("compact", "two-loop")]
    gradients = rng.standard_normal((5, 1500))
    gradients.setflags(write=False)
    old, *later = gradients
    for g in later:
        y = 1.3 * (g - old)
        step = qnbench.Step(s=y / 3 + g / 9, y=y, t=1, x=g, f=0, g=g, f_previous=1, g_previous=old)
        assert all(rule.update(step) for rule in rules)
        assert_allclose(rules[0].apply(g), rules[1].apply(g), atol=1e-12)
        old = g


@pytest.mark.parametrize(("variant", "gamma"), [("long", 5 / 11), ("short", 11 / 25)])
def test_barzilai_borwein(variant, gamma):
    H = matrix_after("barzilai-borwein", [pair([1, 2], [3, 4])], variant=variant)
    assert_allclose(H, gamma * np.eye(2))


@pytest.mark.parametrize("name", RULES)
@given(seed=st.integers(0, 10**6), n=st.integers(1, 8), count=st.integers(1, 12))
def test_secant_equation_symmetry_and_definiteness(name, seed, n, count):
    rule, steps = qnbench.make_rule(name, n=n), random_pairs(seed, n, count)
    used = [rule.update(step) for step in steps]
    H = np.column_stack([rule.apply(e) for e in np.eye(n)])
    size = np.abs(H).max()
    assert_allclose(H, H.T, atol=1e-7 * size)
    if used[-1] and "secant" not in rule.lacks:
        assert_allclose(H @ steps[-1].y, steps[-1].s, atol=1e-6 * max(size, 1))
    if "positive-definite" not in rule.lacks:
        assert np.linalg.eigvalsh(H).min() > 0


@pytest.mark.parametrize("scale", [1e-40, 1, 1e40])
@pytest.mark.parametrize("name", ["bfgs", "dfp", "broyden", "lbfgs"])
def test_curvature_test_is_relative(name, scale):
    rule = qnbench.make_rule(name, n=2)
    assert rule.update(pair([scale, 0], [1e-15 * scale, scale])) is False
    assert rule.update(pair([scale, 0], [-scale, 0])) is False
    assert rule.update(pair([scale, 0], [scale, scale])) is True


@pytest.mark.parametrize(
    ("name", "options"),
    [("bfgs", {}), ("dfp", {}), ("sr1", {}), ("lbfgs", {}), ("lbfgs", {"form": "two-loop"})],
)
def test_an_iteration_allocates_only_a_few_vectors(name, options):
    n, rng = 1500, np.random.default_rng(0)
    rule = qnbench.make_rule(name, n=n, **options)
    steps = [pair(s, s * np.linspace(1, 9, n)) for s in rng.standard_normal((12, n))]
    tracemalloc.start()
    for step in steps:
        rule.update(step)
        rule.apply(step.g)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * 8 * n


@pytest.mark.parametrize("form", ["compact", "two-loop"])
def test_a_first_gamma_of_exactly_one_is_kept(form):
    steps = [pair([1, 0, 0], [1, 0, 0]), pair([0, 1, 0], [0, 4, 0])]
    H = matrix_after("lbfgs", steps, scaling="first", form=form)
    assert_allclose(H, np.diag([1, 0.25, 1]))
