"""Each term of the flux converges at second order to a manufactured solution, whose source SymPy derives."""
import numpy as np
import pytest
import sympy
from moving import box, centres, custom, run

x, y, z, t, u, v = sympy.symbols("x y z t u v")
AXES = [x, y, z]
FOOD = "sin(x + 2*y) + u/4"
TERMS = {
    "density-dependent diffusion": {"diffusion": "0.2 + u**2/3 + v*x/4"},
    "porous medium": {"diffusion": "u"},
    "diffusion in time": {"diffusion": "1 + sin(6*t + x)/2"},
    "preference": {"diffusion": "1 + x*y/2", "preference": "2 + sin(2*x - y)"},
    "motility in space": {"motility": "1 + cos(2*x + y)/2"},
    "motility by densities": {"motility": "0.3 + u/4 + v"},
    "velocity": {"diffusion": 0.5, "velocity": ["1 + y", "-cos(x + 3*t)", 0.5]},
    "velocity by density": {"diffusion": 0.5, "velocity": ["2 - u", "v", "u/2"]},
    "taxis up a species": {"diffusion": 0.5, "taxis": {"v": "2/(1 + v)"}},
    "taxis with crowding": {"diffusion": 0.5, "taxis": {"v": "-(1 - u/4)"}},
    "taxis up a definition": {"diffusion": 1.5, "taxis": {"food": 0.7}},
    "cross-diffusion": {"diffusion": 0.5, "cross_diffusion": {"v": "0.4 + x/5"}},
    "everything": {"diffusion": "0.5 + u/5", "preference": "2 + x*y", "motility": "0.2 + v/3 + x/4",
                   "velocity": [0.5, "x", "-y"], "taxis": {"v": 0.6, "food": -0.3}, "cross_diffusion": {"v": 0.2}},
}


def text(formula):
    return str(formula).replace("**", "^")


class Manufactured:
    """u moves by the terms, and v diffuses and drifts unless it is given others. Both are held to smooth solutions."""

    def __init__(self, terms, dimension, of_v=None):
        self.axes = AXES[:dimension]
        self.flat = {axis: 0 for axis in AXES[dimension:]}
        self.solution = {u: (1.5 + sympy.sin(2 * x + 0.5) * sympy.cos(y + z / 2) * (1 - t) / 2).subs(self.flat),
                         v: (1 + sympy.cos(x - y + z + t) / 3 + x * y / 5).subs(self.flat)}
        self.terms = {u: terms, v: of_v or {"diffusion": 0.8}}

    def parsed(self, formula):
        return sympy.sympify(formula).subs("food", sympy.sympify(FOOD)).subs(self.flat)

    def value(self, formula):
        return self.parsed(formula).subs(self.solution)

    def flux(self, species, axis):
        terms, w = self.terms[species], self.solution[species]
        k = self.value(terms.get("preference", 1))
        flux = -self.value(terms.get("diffusion", 0)) * k * sympy.diff(w / k, axis)
        flux += self.value(terms.get("velocity", [0] * 3)[AXES.index(axis)]) * w
        flux -= sympy.diff(self.value(terms.get("motility", 0)) * w, axis)
        flux += sum(self.value(chi) * w * sympy.diff(self.value(s), axis) for s, chi in terms.get("taxis", {}).items())
        return flux - sum(self.value(c) * sympy.diff(self.value(s), axis)
                          for s, c in terms.get("cross_diffusion", {}).items())

    def condition(self, species, beta, normal):
        w = self.solution[species]
        slope = sum(part * sympy.diff(w, axis) for part, axis in zip(normal, self.axes))
        return {"beta": beta, "value": text(beta * w + (1 - beta) * slope)}

    def walls(self, species, betas):
        faces = [(f"{axis}_{end}", sign * np.eye(len(self.axes), dtype=int)[k])
                 for k, axis in enumerate(self.axes) for end, sign in [("min", -1), ("max", 1)]]
        return {name: self.condition(species, beta, normal) for (name, normal), beta in zip(faces, betas)}

    def written(self, species):
        def convert(entry):
            if isinstance(entry, dict):
                return {name: convert(one) for name, one in entry.items()}
            return [convert(one) for one in entry[:len(self.axes)]] if isinstance(entry, list) else text(
                self.parsed(entry))
        return convert(self.terms[species]) | {"initial": text(self.solution[species].subs(t, 0))}

    def error(self, cells, boundaries, inside=None):
        sources = {str(w): text(sympy.diff(exact, t) + sum(sympy.diff(self.flux(w, axis), axis) for axis in self.axes))
                   for w, exact in self.solution.items()}
        n = len(self.axes)
        domain = box([1] * n, [cells] * n) | ({"inside": inside} if inside else {})
        species = {str(w): self.written(w) | {"boundary": boundaries[w]} for w in (u, v)}
        _, frames = run(custom(sources, domain, species, define={"food": text(self.parsed(FOOD))},
                               time={"end": 0.2, "tolerance": 1e-7}, output={"every": 1}))
        points = np.meshgrid(*[centres(1, cells)] * n, indexing="ij")[::-1]
        wrong = frames[-1]["u"] - sympy.lambdify(self.axes, self.solution[u].subs(t, 0.2))(*points)
        return np.sqrt(np.mean(wrong[frames[-1]["habitat"] >= 1] ** 2 if inside else wrong ** 2))


def order(case, boundaries, cells, **options):
    coarse, fine = (case.error(n, boundaries, **options) for n in cells)
    assert fine < 0.01
    return np.log(coarse / fine) / np.log(cells[1] / cells[0])


@pytest.mark.parametrize("name", TERMS)
def test_a_term_is_of_second_order_with_every_kind_of_wall(name):
    case = Manufactured(TERMS[name], 2)
    boundaries = {u: case.walls(u, [0, 1, 0.5, 0]), v: case.walls(v, [0.5, 0, 1, 0])}
    assert order(case, boundaries, (16, 32)) > 1.85


@pytest.mark.parametrize("dimension, cells", [(1, (40, 80)), (3, (8, 16))])
def test_all_terms_together_on_a_line_and_in_space(dimension, cells):
    case = Manufactured(TERMS["everything"], dimension, {"motility": "0.5 + u/5", "velocity": [1, 0, -1]})
    boundaries = {u: case.walls(u, [0, 0.5, 1, 0, 0.3, 0]), v: case.walls(v, [1, 0.4, 0, 0, 1, 0.5])}
    assert order(case, boundaries, cells) > 1.85


@pytest.mark.parametrize("beta", [0, 0.4, 1])
def test_all_terms_together_in_a_disk(beta):
    case = Manufactured(TERMS["everything"], 2)
    normal = [(x - 0.5) / 0.45, (y - 0.5) / 0.45]
    boundaries = {w: case.condition(w, beta, normal) for w in (u, v)}
    assert order(case, boundaries, (16, 64), inside="(x - 0.5)^2 + (y - 0.5)^2 < 0.45^2") > 1.7


def test_an_open_wall_takes_the_gradient_of_a_sealed_species_from_its_flux():
    """v = exp(2 x) balances its drift, so its gradient at a no-flux wall is not zero."""
    case = Manufactured({"diffusion": 1, "taxis": {"v": 0.3}}, 1, {"diffusion": 0.5, "velocity": [1]})
    case.solution[v] = sympy.exp(2 * x)
    assert order(case, {u: case.walls(u, [0, 0.5]), v: "no-flux"}, (40, 80)) > 1.85
