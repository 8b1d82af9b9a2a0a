"""The steps of the chip's greedy build. Its points and frequencies are given, so the search for them is not timed here."""

import time

import numpy as np
import scipy.io
import scipy.linalg
from offline import superlu_factors
from serve import serve

SHIFTS, SETTLED = 4, 1e-4


def extended(V, x):
    for _ in range(2):
        x = x - V @ (V.T @ x)
    return np.hstack([V, x / np.linalg.norm(x)])


def response(e, a, b, c, frequencies):
    return (c @ np.linalg.solve(2j * np.pi * np.array(frequencies)[:, None, None] * e - a, b))[..., 0]


def error(truth, other):
    return (abs(other - truth).max(axis=0) / abs(truth).max(axis=0)).max()


def database(folder, steps, probe):
    names = ["E", "A", "B", "C", "Atop", "Abottom", "Aside"]
    E, A, B, C, *films = (scipy.io.mmread(f"{folder}/{name}.mtx", spmatrix=False).tocsc() for name in names)
    b = B.toarray()

    def at(point, a, *terms):
        return a - sum(p * term for p, term in zip(point, terms))

    def true_response(point, frequencies):
        """From a rational Krylov space that grows until the response settles."""
        a = at(point, A, *films)
        shifts = 2 * np.pi * np.geomspace(frequencies[0], frequencies[-1], SHIFTS)
        factors = [superlu_factors((shift * E - a).tocsc()) for shift in shifts]
        V, loads, earlier, moments = np.zeros((len(b), 0)), [b] * SHIFTS, None, 5
        while True:
            for k, lu in enumerate(factors):
                for _ in range(moments):
                    V = extended(V, lu.solve(loads[k]))
                    loads[k] = E @ V[:, -1:]
            small = V.T @ (E @ V), V.T @ (a @ V), V.T @ b, C @ V
            found = response(*small, frequencies[::4])
            if earlier is not None and error(found, earlier) < SETTLED:
                return response(*small, frequencies)
            earlier, moments = found, 3

    began = time.perf_counter()
    V, truths = np.zeros((len(b), 0)), []
    for step in steps:
        point = step["point"]
        if "frequencies" in step:
            truths.append((point, step["frequencies"], true_response(point, step["frequencies"])))
            continue
        x = superlu_factors((2j * np.pi * step["snapshot"] * E - at(point, A, *films)).tocsc()).solve(b.astype(complex))
        V = extended(extended(V, x.real), x.imag)
        e, *terms = (V.T @ (X @ V) for X in [E, A, *films])
        ends = V.T @ b, C @ V
        response(e, at(point, *terms), *ends, truths[0][1])
    assert max(error(truth, response(e, at(p, *terms), *ends, f)) for p, f, truth in truths) < 1e-2
    assert max(scipy.linalg.eigvals(at(p, *terms), e).real.max() for p, _, _ in truths) < 0
    answer = response(e, at(probe["point"], *terms), *ends, probe["hertz"])
    return {"seconds": time.perf_counter() - began, "answer": answer.real.ravel()}


serve(database)
