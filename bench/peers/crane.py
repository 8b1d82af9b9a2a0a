"""The crane's two controllers in NumPy and SciPy, with the steps that romloop takes and as often as it takes them."""

import time
from math import factorial

import numpy as np
import osqp
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.linalg import expm, hessenberg, solve_discrete_are
from scipy.special import betainc, eval_jacobi
from serve import serve

CART, ANGLE, PAYLOAD = range(3)


class Database:
    """Splines through [M, K, D, B] and C, in the payload's logarithm."""

    def __init__(self, payloads, samples):
        r = self.order = len(samples[0]["B"])
        shaped = [
            np.r_[np.hstack([np.reshape(one[name], (r, -1)) for name in "MKDB"]).ravel(), one["C"]] for one in samples
        ]
        self.spline = CubicSpline(np.log(payloads), shaped)

    def at(self, payload):
        """[A, B; 0, 0] and C."""
        r = self.order
        entries = self.spline(np.log(payload))
        terms = entries[: -3 * r].reshape(r, -1)
        slopes = np.linalg.solve(terms[:, :r], terms[:, r:])
        block, C = np.eye(2 * r + 1, k=r), np.zeros((3, 2 * r))
        block[r : 2 * r, :-1] = -slopes[:, :-1]
        block[r : 2 * r, -1] = slopes[:, -1]
        C[:, :r] = entries[-3 * r :].reshape(3, r)
        return block, C


class Regulator:
    """The LQR for weights on y, on its rate and on u, and the state of rest for a target of 1."""

    def __init__(self, block, C, weights, step):
        self.A, self.B = np.hsplit(expm(block * step)[:-1], [-1])
        Z = np.sqrt(weights[:6])[:, None] * np.vstack([np.c_[C, np.zeros(3)], C @ block[:-1]])
        cost = Z.T @ Z
        self.Q, self.N, self.R = cost[:-1, :-1], cost[:-1, -1:], cost[-1:, -1:] + weights[6]
        self.P = solve_discrete_are(self.A, self.B, self.Q, self.R, s=self.N)
        pulled = self.B.T @ self.P
        self.K = ((pulled @ self.A + self.N.T) / (self.R + pulled @ self.B))[0]
        held = block.copy()
        held[-1, :-1] = C[PAYLOAD]
        self.rest = np.linalg.solve(held, np.eye(len(held))[-1])[:-1]


def flat_form(block, C):
    """The state and the input as sums of the flat output's derivatives, by way of the Hessenberg form."""
    n = len(block) - 1
    H, basis = hessenberg(np.roll(block, (1, 1), (0, 1)), calc_q=True)
    polynomials = np.zeros((n + 1, n + 1))
    polynomials[n, 0] = 1
    for i in range(n, 0, -1):
        polynomials[i - 1] = (np.roll(polynomials[i], 1) - H[i, i:] @ polynomials[i:]) / H[i, i - 1]
    both = basis @ polynomials
    both /= C[PAYLOAD] @ both[1:, 0]
    return both[1:], both[0]


def two_dof(database, weights, filter, period, start, move, cycles):
    database, weights = Database(**database), np.array(weights)
    n = 2 * database.order
    k = np.arange(n + 1)
    factors = np.array([(-1) ** i * factorial(i) * factorial(2 * n + 1) / factorial(n) ** 2 for i in k.tolist()])
    factors /= move["time"] ** (k + 1.0)

    def design(block, C):
        return Regulator(block, C, weights, period).K, *flat_form(block, C)

    live = design(*database.at(start))
    # The filter's state is the model's, a load on the force, and a bias on the angle.
    x, P = np.zeros(n + 2), np.reshape(filter["firstCovariance"], (n + 2, n + 2))
    F, H, R = np.eye(n + 2), np.zeros((2, n + 2)), np.diag(filter["sensorVariances"])
    H[ANGLE, -1] = 1
    noise = np.diag(np.r_[np.zeros(n), filter["driftVariances"]])
    B = expm(database.at(start)[0] * period)[:-1, -1]
    push = filter["inputVariances"][0]
    model_noise = np.reshape(filter["noise"], (n, n)) - push * np.outer(B, B)
    readings = np.array([cycle["readings"] for cycle in cycles])
    z, forces, sampled_at, waited = np.zeros(n + 2), [], start, 0

    began = time.perf_counter()
    for tick, cycle in enumerate(cycles):
        payload = cycle["payload"]
        block, C = database.at(payload)
        waited += 1
        if abs(payload - sampled_at) >= 1e-3 * payload or waited >= 16:
            sampled_at, waited = payload, 0
            F[:n, : n + 1] = expm(block * period)[:-1]
            B = F[:n, n].copy()
            H[:, :n] = C[:PAYLOAD]
            noise[:n, :n] = model_noise + push * np.outer(B, B)
        if tick > 0:
            x = F @ x
            x[:n] += B * cycle["applied"]
            P = F @ P @ F.T + noise
        spread = H @ P
        gain = np.linalg.solve(spread @ H.T + R, spread)
        x += (readings[tick] - H @ x) @ gain
        P = P - spread.T @ gain
        P = (P + P.T) / 2

        leg, s = divmod(tick * period / move["time"], 1)
        size = -move["size"] if leg % 2 else move["size"]
        z[0] = move["size"] * (leg % 2) + size * betainc(n + 1, n + 1, s)
        z[1:] = size * factors * (s * (1 - s)) ** (n - k) * eval_jacobi(k, n - k, n - k, 2 * s - 1)
        K, flat_state, flat_input = live
        force = flat_input @ (z[:-1] + period / 2 * z[1:]) - x[n] - K @ (x[:n] - flat_state @ z[:-1])
        forces.append(min(max(force, -15), 15))

        if tick == 0 or cycles[tick - 1]["newGains"]:
            draft = design(block, C)
        if cycle["newGains"]:
            live = draft
    return {"seconds": (time.perf_counter() - began) / len(cycles), "answer": forces}


def condense(regulator, C, horizon):
    """The states after each step are free · x + forced · u."""
    A, B, n = regulator.A, regulator.B, len(regulator.A)
    powers = np.empty((horizon + 1, n, n))
    powers[0] = np.eye(n)
    for k in range(horizon):
        powers[k + 1] = A @ powers[k]
    impulses = np.vstack([(powers[:-1] @ B)[:, :, 0], np.zeros(n)])
    lags = np.arange(horizon)[:, None] - np.arange(horizon)
    forced = impulses[np.where(lags >= 0, lags, horizon)].transpose(0, 2, 1)
    weighted = regulator.Q @ forced
    weighted[-1] = regulator.P @ forced[-1]
    # The cross term N is zero, because the force does not act on an output's rate at once.
    hessian = forced.reshape(-1, horizon).T @ weighted.reshape(-1, horizon) + regulator.R[0, 0] * np.eye(horizon)
    return powers[1:], forced, weighted, hessian, C @ forced


def mpc(database, weights, step, horizon, limits, soft_weight, steps):
    database, weights = Database(**database), np.array(weights)
    N, solver, forces = horizon, None, []
    H, A = np.diag(np.r_[np.zeros(N), soft_weight, soft_weight]), np.zeros((4 * N, N + 2))
    A[:N, :N] = np.eye(N)
    A[N : 2 * N, N], A[2 * N : 3 * N, N + 1], A[3 * N :, N + 1] = -1, -1, 1
    # OSQP keeps the pattern of its matrices, and takes their new entries by column.
    in_H, in_A = H != 0, A != 0
    in_H[:N, :N], in_A[N:, :N] = np.tri(N).T, np.tile(np.tri(N), (3, 1))
    free_side, most_force = np.full(N, np.inf), np.full(N, limits["force"])

    for k, one in enumerate(steps):
        if k == 1:
            began = time.perf_counter()
        block, C = database.at(one["payload"])
        regulator = Regulator(block, C, weights, step)
        powers, forced, weighted, H[:N, :N], outputs = condense(regulator, C, N)
        A[N:, :N] = np.vstack([outputs[:, CART], outputs[:, ANGLE], outputs[:, ANGLE]])
        free = powers @ np.array(one["state"]) + one["load"] * forced.sum(axis=2)
        g = (free - one["target"] * regulator.rest).ravel() @ weighted.reshape(-1, N) + regulator.R[0, 0] * one["load"]
        cart, angle = free @ C[CART], free @ C[ANGLE] + one["bias"]
        lower = np.r_[-most_force, -free_side, -free_side, -limits["angle"] - angle]
        upper = np.r_[most_force, limits["cart"] - cart, limits["angle"] - angle, free_side]
        if solver is None:
            solver = osqp.OSQP()
            P, rows = sparse.csc_matrix(in_H * 1.0), sparse.csc_matrix(in_A * 1.0)
            P.data, rows.data = H.T[in_H.T], A.T[in_A.T]
            settings = dict(eps_abs=1e-5, eps_rel=1e-5, max_iter=100_000, verbose=False)
            solver.setup(P, np.r_[g, 0, 0], rows, lower, upper, **settings)
        else:
            solver.update(Px=H.T[in_H.T], Ax=A.T[in_A.T], q=np.r_[g, 0, 0], l=lower, u=upper)
        forces.append(solver.solve(raise_error=True).x[0])
    return {"seconds": (time.perf_counter() - began) / (len(steps) - 1), "answer": forces}


serve(two_dof, mpc)
