"""Baselines for taxis and cross-diffusion on 256^2 cells behind no-flux walls: what an expert writes in SciPy.

Each case is a cell-centred second-order system with central fluxes. Its linearisation at the uniform equilibrium
is a 2 x 2 matrix for each cosine mode, and is taken exactly or implicitly. The race keeps the fastest method.

    movement_scipy.py CASE METHOD STEP

Arrays are indexed [species, y, x].
"""
import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.fft import dctn, idctn

Array = np.ndarray
CELLS = 256
# The Jacobians of the reactions at the uniform equilibria, and the movement matrices there. The competitors' has its
# diagonal raised a little, for stability.
PREDATION = np.array([[0.36752, -0.53419], [0.5, -0.5]])
PURSUIT = np.array([[1, 0], [-10 * 13 / 60, 20]])
COMPETITION = -49.75 * np.array([[0.5 * 92, 0.4 * 92], [0.38 * 44, 0.41 * 44]]) / 53
SEGREGATION = np.array([[6.3, 12.15], [0.26, 0.89]])


def to_modes(fields: Array) -> Array:
    return dctn(fields, axes=(-2, -1), overwrite_x=True)


def add_divergence(along_x: Array, along_y: Array, result: Array) -> None:
    result[..., :, :-1] += along_x
    result[..., :, 1:] -= along_x
    result[..., :-1, :] += along_y
    result[..., 1:, :] -= along_y


def prey_taxis(fields: Array, spacing: float) -> Array:
    u, v = fields
    shelter = u + 0.05
    (a, b), (c, d) = PREDATION
    rates = np.empty_like(fields)
    np.subtract(u * (1 - a - u - v / (shelter + 0.2 * v)), b * v, out=rates[0])
    np.subtract(v * (0.5 - d - 0.5 * v / shelter), c * u, out=rates[1])
    signal, excess = u * (-10 / 2 / spacing**2), v - 13 / 60
    add_divergence((excess[:, 1:] + excess[:, :-1]) * (signal[:, 1:] - signal[:, :-1]),
                   (excess[1:] + excess[:-1]) * (signal[1:] - signal[:-1]), rates[1])
    return rates


def cross_diffusion(fields: Array, spacing: float) -> Array:
    u, v = fields
    rates, potential, scale = np.empty_like(fields), np.empty_like(fields), spacing**-2
    (a, b), (c, d) = COMPETITION
    np.subtract(u * (49.75 * 1.2 - a - 49.75 * 0.5 * u - 49.75 * 0.4 * v), b * v, out=rates[0])
    np.subtract(v * (49.75 - d - 49.75 * 0.38 * u - 49.75 * 0.41 * v), c * u, out=rates[1])
    (a, b), (c, d) = scale * SEGREGATION
    np.subtract(u * (scale * 0.2 - a + scale * 0.0001 * u + scale * 7 * v), b * v, out=potential[0])
    np.subtract(v * (scale * 0.2 - d + scale * 0.3 * u + scale * 0.1 * v), c * u, out=potential[1])
    add_divergence(np.diff(potential, axis=2), np.diff(potential, axis=1), rates)
    return rates


@dataclass
class Case:
    """dw/dt = held Laplace(w) + reacting w + rest(w)"""
    rest: Callable[[Array, float], Array]
    held: Array
    reacting: Array
    initial: Callable[[Array, Array], list[Array]]
    side: float
    end: float

    @property
    def spacing(self) -> float:
        return self.side / CELLS

    def start(self) -> Array:
        centres = (np.arange(CELLS) + 0.5) * self.spacing
        return np.array(self.initial(*np.meshgrid(centres, centres)))

    def linear(self) -> Array:
        """A matrix for each mode."""
        symbol = (2 / self.spacing * np.sin(np.pi * np.arange(CELLS) / (2 * CELLS))) ** 2
        return self.reacting - np.multiply.outer(np.add.outer(symbol, symbol), self.held)

    def rest_in_modes(self, modes: Array) -> Array:
        return to_modes(self.rest(idctn(modes, axes=(1, 2)), self.spacing))


CASES = {
    "prey-taxis": Case(prey_taxis, PURSUIT, PREDATION, lambda x, y: [
        1 / 6 + 0.05 * np.cos(0.5 * x + 0.3 * y) * np.cos(0.1 * x - 0.4 * y), 0 * x + 13 / 60], 128, 100),
    "cross-diffusion": Case(cross_diffusion, SEGREGATION, COMPETITION, lambda x, y: [
        92 / 53 + 0.1 * np.cos(3.2 * x + 1.9 * y) * np.cos(0.6 * x - 2.6 * y), 0 * x + 44 / 53], 20, 10)}


def multiplier(matrices: Array) -> Callable[[Array], Array]:
    """Applies a 2 x 2 matrix to each mode."""
    entries = np.ascontiguousarray(np.moveaxis(matrices, (-2, -1), (0, 1)))
    return lambda modes: np.einsum("ijyx,jyx->iyx", entries, modes)


def phi_functions(case: Case, step: float, count: int) -> list[Array]:
    """exp(z), (exp(z) - 1)/z, ... of step times each mode's matrix. Means over a circle avoid cancellation."""
    values, vectors = np.linalg.eig(case.linear())
    points = step * values[..., None] + np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
    functions, phi, factorial, inverse = [], np.exp(points), 1.0, np.linalg.inv(vectors)
    for k in range(count):
        functions.append(np.einsum("...ij,...j,...jk->...ik", vectors, phi.mean(axis=-1), inverse).real)
        phi = (phi - 1 / factorial) / points
        factorial *= k + 1
    return functions


def runge_kutta_step(case: Case, step: float) -> Callable[[Array], Array]:
    """Cox and Matthews' ETDRK4."""
    whole, one, two, three = phi_functions(case, step, 4)
    half, half_one = phi_functions(case, step / 2, 2)
    full, halfway, q, first, middle, last = map(multiplier, [
        whole, half, step / 2 * half_one, step * (one - 3 * two + 4 * three), step * (2 * two - 4 * three),
        step * (4 * three - two)])

    def advance(modes: Array) -> Array:
        n, carried = case.rest_in_modes(modes), halfway(modes)
        a = carried + q(n)
        na = case.rest_in_modes(a)
        nb = case.rest_in_modes(carried + q(na))
        nc = case.rest_in_modes(halfway(a) + q(2 * nb - n))
        return full(modes) + first(n) + middle(na + nb) + last(nc)
    return advance


def etdrk4(case: Case, step: float) -> tuple[Array, float]:
    advance, modes = runge_kutta_step(case, step), to_modes(case.start())
    start = time.perf_counter()
    for _ in range(round(case.end / step)):
        modes = advance(modes)
    return idctn(modes, axes=(1, 2)), time.perf_counter() - start


def sbdf(order: int) -> Callable[[Case, float], tuple[Array, float]]:
    """Implicit-explicit BDF, with one pair of transforms a step. ETDRK4 takes the first steps."""
    lead, past, ahead = {2: (3 / 2, [2, -1 / 2], [2, -1]), 3: (11 / 6, [3, -3 / 2, 1 / 3], [3, -3, 1]),
                         4: (25 / 12, [4, -3, 4 / 3, -1 / 4], [4, -6, 4, -1])}[order]

    def solve(case: Case, step: float) -> tuple[Array, float]:
        advance = runge_kutta_step(case, step)
        invert = multiplier(np.linalg.inv(lead / step * np.eye(2) - case.linear()))
        weights = np.array([np.array(past) / step, ahead])
        history = np.empty((order, 2, CELLS, CELLS))  # a ring, in which step k lies at k modulo the order
        history[0] = case.start()
        start = time.perf_counter()
        for k in range(1, order):
            history[k] = idctn(advance(dctn(history[k - 1], axes=(1, 2))), axes=(1, 2))
        steps = round(case.end / step)
        for k in range(order, steps + 1):
            known, predicted = (weights[:, (k - 1 - np.arange(order)) % order] @ history.reshape(order, -1)).reshape(
                2, 2, CELLS, CELLS)
            known += case.rest(predicted, case.spacing)
            history[k % order] = idctn(invert(to_modes(known)), axes=(1, 2), overwrite_x=True)
        return history[steps % order], time.perf_counter() - start
    return solve


METHODS = {"ETDRK4": etdrk4, "SBDF2": sbdf(2), "SBDF3": sbdf(3), "SBDF4": sbdf(4)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", choices=CASES)
    parser.add_argument("method", choices=METHODS)
    parser.add_argument("step", type=float)
    args = parser.parse_args()
    print(f"{METHODS[args.method](CASES[args.case], args.step)[1]:.2f} s")
