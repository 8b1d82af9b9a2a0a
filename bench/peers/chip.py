"""The steps of the chip's greedy build. The points and frequencies are given, so the search for them is not timed here."""

import time

import numpy as np
import scipy.io
import scipy.linalg
from offline import superlu_factors
from serve import serve


def database(folder, steps, probe):
    E, A, B, C, *films = (
        scipy.io.mmread(f"{folder}/{name}.mtx").tocsc() for name in ["E", "A", "B", "C", "Atop", "Abottom", "Aside"]
    )
    b = B.toarray().astype(complex)

    def state(point, hertz):
        matrix = 2j * np.pi * hertz * E - A + sum(p * film for p, film in zip(point, films))
        return superlu_factors(matrix.tocsc()).solve(b)

    def reduced_at(point):
        return reduced[0], reduced[1] - sum(p * film for p, film in zip(point, reduced[2:]))

    def response(point, frequencies):
        e, a = reduced_at(point)
        return (sensors @ np.linalg.solve(2j * np.pi * np.array(frequencies)[:, None, None] * e - a, load))[..., 0]

    began = time.perf_counter()
    V, truths = np.zeros((E.shape[0], 0)), []
    for step in steps:
        if "frequencies" in step:
            truth = np.array([(C @ state(step["point"], hertz))[:, 0] for hertz in step["frequencies"]])
            truths.append((step["point"], step["frequencies"], truth))
            continue
        x = state(step["point"], step["snapshot"])
        for part in (x.real, x.imag):
            for _ in range(2):
                part = part - V @ (V.T @ part)
            V = np.hstack([V, part / np.linalg.norm(part)])
        reduced = [V.T @ (X @ V) for X in [E, A, *films]]
        load, sensors = V.T @ b, C @ V
        response(step["point"], truths[0][1])
    error = max((abs(response(p, f) - truth).max(axis=0) / abs(truth).max(axis=0)).max() for p, f, truth in truths)
    growth = max(scipy.linalg.eigvals(*reduced_at(point)[::-1]).real.max() for point, _, _ in truths)
    assert error < 1e-2 and growth < 0
    return {"seconds": time.perf_counter() - began, "answer": response(probe["point"], probe["hertz"]).real.ravel()}


serve(database)
