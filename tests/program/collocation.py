"""Invasion rates on an interval by piecewise Chebyshev collocation, which shares nothing with the finite volumes."""
import numpy as np
import scipy.linalg
import scipy.sparse.linalg


def chebyshev(degree):
    """Nodes on [0, 1], rising, and their differentiation matrix."""
    x = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
    weights = (-1.0) ** np.arange(degree + 1) * np.r_[2, np.ones(degree - 1), 2]
    matrix = np.outer(weights, 1 / weights) / (x[:, None] - x[None, :] + np.eye(degree + 1))
    return x, matrix - np.diag(matrix.sum(axis=1))


class Line:
    """Elements that meet wherever a coefficient breaks. Coefficients are read on an element's own side of a break."""

    def __init__(self, breaks, degree):
        nodes, slope = chebyshev(degree)
        widths = np.diff(breaks)
        self.slope = scipy.linalg.block_diag(*[slope / width for width in widths])
        self.x = np.concatenate([start + width * (0.5 + (nodes - 0.5) * (1 - 1e-11))
                                 for start, width in zip(breaks, widths)])
        first = (degree + 1) * np.arange(len(widths))
        self.ends = np.sort(np.r_[first, first + degree])
        self.inner = np.setdiff1d(np.arange(len(self.x)), self.ends)

    def extension(self, flux, walls, matched):
        """From the inner nodes to all. The two rows of `walls`, and continuity of flux and `matched`, fix the others."""
        rows = list(walls)
        for left in self.ends[1:-1:2]:
            rows += [matched[left] - matched[left + 1], flux[left] - flux[left + 1]]
        rows = np.array(rows)
        extension = np.eye(len(self.x))[:, self.inner]
        extension[self.ends] = -np.linalg.solve(rows[:, self.ends], rows[:, self.inner])
        return extension

    def diffusion(self, diffusivity, beta):
        """The operator on the inner nodes."""
        flux, unit = diffusivity(self.x)[:, None] * self.slope, np.eye(len(self.x))
        walls = [beta * unit[0] - (1 - beta) * self.slope[0], beta * unit[-1] + (1 - beta) * self.slope[-1]]
        return (self.slope @ flux @ self.extension(flux, walls, unit))[self.inner]

    def movement(self, betas, diffusion=0, preference=1, motility=0, drift=0):
        """The same and its extension, for coefficients given at all nodes. A beta of None is a no-flux wall."""
        d, k, m, speed = (value * np.ones(len(self.x)) for value in (diffusion, preference, motility, drift))
        unit = np.eye(len(self.x))
        flux = np.diag(speed) - (d * k)[:, None] * self.slope / k - self.slope * m
        walls = [flux[end] if beta is None else beta * unit[end] + sign * (1 - beta) * self.slope[end]
                 for end, sign, beta in zip([0, -1], [-1, 1], betas)]
        extension = self.extension(flux, walls, np.diag(d + m if m.any() else 1 / k))
        return -(self.slope @ flux @ extension)[self.inner], extension


def principal(matrix, above):
    """The rightmost eigenvalue of a cooperative operator is real, and so the nearest to a number above it."""
    return scipy.sparse.linalg.eigs(matrix, 1, sigma=above, v0=np.ones(len(matrix)), return_eigenvectors=False)[0].real


def logistic_state(operator, growth, crowding, above=1):
    """The positive solution of L u + u (growth - crowding u) = 0, by Newton's method from above."""
    u = np.full(len(growth), above * np.max(growth / crowding))
    for _ in range(100):
        residual = operator @ u + u * (growth - crowding * u)
        step = np.linalg.solve(operator + np.diag(growth - 2 * crowding * u), residual)
        u -= step
        if np.max(np.abs(step)) < 1e-7 * np.max(u):
            return u
    raise ArithmeticError("Newton's method did not converge")
