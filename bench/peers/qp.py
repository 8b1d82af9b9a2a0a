"""OSQP and DAQP on min ½ xᵀHx + gᵀx, lower ≤ A x ≤ upper. Each is timed by its own clock, without Python's share."""

import time

import numpy as np
from serve import serve

OSQP_SETTINGS = dict(eps_abs=1e-5, eps_rel=1e-5, max_iter=100_000, verbose=False)


def matrices_of(problem):
    n = problem["variables"]
    return np.reshape(problem["H"], (n, n)), np.reshape(problem["A"], (-1, n))


def vectors_of(step):
    return (np.array(step[name], dtype=float) for name in ("g", "lower", "upper"))


def with_slacks(problem):
    """A soft row becomes one row for each side that is bounded, with its group's slack as a further variable."""
    H, A = matrices_of(problem)
    groups, weights = np.array(problem["groups"]), problem["slackWeights"]
    _, lower, upper = vectors_of(problem["steps"][0])
    hard, below, above = groups < 0, (groups >= 0) & (lower > -1e29), (groups >= 0) & (upper < 1e29)
    slack = (groups[:, None] == np.arange(len(weights))).astype(float)
    rows = np.block([[A[hard], slack[hard]], [A[below], slack[below]], [A[above], -slack[above]]])
    hessian = np.diag(np.r_[np.zeros(len(H)), weights])
    hessian[: len(H), : len(H)] = H
    steps = []
    for step in problem["steps"]:
        g, lower, upper = vectors_of(step)
        steps.append(
            (
                np.r_[g, np.zeros(len(weights))],
                np.r_[lower[hard], lower[below], np.full(above.sum(), -1e30)],
                np.r_[upper[hard], np.full(below.sum(), 1e30), upper[above]],
            )
        )
    return hessian, rows, steps


def osqp_solves(problem, cold):
    import osqp
    from scipy import sparse

    H, A, steps = with_slacks(problem)
    solver = osqp.OSQP()
    g, lower, upper = steps[0]
    solver.setup(sparse.csc_matrix(np.triu(H)), g, sparse.csc_matrix(A), lower, upper, **OSQP_SETTINGS)
    for g, lower, upper in steps:
        if not cold:
            solver.update(q=g, l=lower, u=upper)
        result = solver.solve(raise_error=True)
        yield result.info.solve_time + (result.info.setup_time if cold else result.info.update_time), result.x


def seconds_to_update(model, g, lower, upper):
    began = time.perf_counter()
    model.update(f=g, bupper=upper, blower=lower)
    return time.perf_counter() - began


def daqp_solves(problem, cold):
    import daqp

    H, A, steps = with_slacks(problem)
    # Bounds on variables stay rows, as they do for us: with its simple bounds, DAQP 0.8.3 is wrong after an update.
    model, tiny, one = daqp.Model(), daqp.Model(), np.ones(1)
    g, lower, upper = steps[0]
    _, setup_time = model.setup(H, g, A, upper, lower)
    # DAQP does not time an update, so Python does, less the time of an update with nothing to compute.
    tiny.setup(np.eye(1), one, np.eye(1), one, -one)
    glue = np.median([seconds_to_update(tiny, one, -one, one) for _ in range(20)])
    for step in steps:
        before = setup_time if cold else max(0, seconds_to_update(model, *step) - glue)
        x, _, status, info = model.solve()
        assert status > 0
        yield before + info["solve_time"], x.copy()


def solve(solver, problems, cold, repeats):
    solves = {"osqp": osqp_solves, "daqp": daqp_solves}[solver]
    times = []
    for _ in range(repeats):
        found = [(seconds, x[: one["variables"]]) for one in problems for seconds, x in solves(one, cold)]
        times.append(np.mean([seconds for seconds, _ in found]))
    return {"seconds": np.median(times), "answer": np.concatenate([x for _, x in found])}


serve(solve)
