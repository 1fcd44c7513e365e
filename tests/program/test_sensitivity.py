"""The adjoint's derivatives, against closed forms and against differences of the rates."""
import numpy as np
import pytest
from harness import answer, frame, write

PI = np.pi
KINETICS = """
model:
  name: custom
  parameters: {r: 0.8, K: 2, a: 2, e: 1.2, m: 0.3}
  reactions:
    prey: "r*q*prey*(1 - prey/(K*q)) - a*prey*predator/(1 + prey)"
    predator: "e*prey*predator/(1 + prey) - m*predator"
"""
MAPPED = KINETICS + """
define: {q: {file: q.asc}}
domain: {file: q.asc}
species:
  prey: {diffusion: 0.4*q^2, boundary: {a: 1, b: 3}}
  predator: {diffusion: 0.7, boundary: {a: 1, b: 8}}
"""


def write_map(values, name="q.asc"):
    rows, columns = values.shape
    np.savetxt(name, values, header=f"ncols {columns}\nnrows {rows}\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
               "NODATA_value -9999", comments="", fmt="%.12g")


def two_patches():
    values = np.random.default_rng(1).choice([1.0, 1.5, 3.0], size=(8, 14))
    values[:, 8] = values[5:, :3] = values[3, 4] = -9999
    return values


def invasions(analysis):
    return [one for part in analysis.get("patches") or [analysis["permanence"]] for one in part["invasions"]]


def rates(path, sets=None, name="sigma"):
    return np.array([one[name] for one in invasions(answer("analyze", path, sets=sets))])


def assert_matches_differences(path, values, tolerance, **options):
    found = invasions(answer("analyze", path, "--sensitivity", **options))
    assert len(found) >= 3
    for key, value in values.items():
        step = 1e-3 * value
        expected = (rates(path, {key: value + step}) - rates(path, {key: value - step})) / (2 * step)
        assert np.abs(expected).max() > 1e-3, key
        np.testing.assert_allclose([one["sensitivity"][key] for one in found], expected,
                                   atol=tolerance * np.abs(expected).max(), err_msg=key)


def test_an_interval_has_the_derivatives_of_its_closed_form():
    path = write("define: {L: 4, g: 1.5}\ndomain: {size: [L], cells: [25*L]}\n"
                 "eigen: {diffusion: 0.5, weight: g^2, boundary: dirichlet}")
    assert answer("eigen", path, "--sensitivity")["sensitivity"] == pytest.approx(
        {"define.L": PI**2 / 64, "define.g": 3, "eigen.diffusion": -PI**2 / 16, "eigen.weight": 1}, rel=1e-6)
    assert "sensitivity" not in answer("eigen", path)


def test_a_disk_has_the_derivative_by_its_radius_and_none_by_its_place():
    path = write("define: {R: 2, c: 1000}\neigen: {boundary: dirichlet}\n"
                 "domain: {origin: [997, -3], size: [6, 6], cells: [40, 40], inside: '(x - c)^2 + y^2 < R^2'}")
    found = answer("eigen", path, "--sensitivity")
    assert found["sensitivity"]["define.R"] == pytest.approx(2 * 5.78318596 / 8, rel=3e-3)
    assert found["sensitivity"]["define.c"] == pytest.approx(0, abs=3e-3)
    assert any("define.R" in note and "solving again" in note for note in found["notes"])


@pytest.mark.parametrize("domain", ["", "domain: {size: [5], cells: [10]}\n"
                                    "species: {prey: {diffusion: 1}, predator: {diffusion: 2}}"])
def test_a_uniform_rate_includes_the_response_of_its_resident(domain):
    found = invasions(answer("analyze", write(KINETICS + "define: {q: 1.5}\n" + domain), "--sensitivity"))
    slopes, = [one["sensitivity"] for one in found if one["residents"] == ["prey"]]  # of e K q/(1 + K q) - m
    expected = {"model.parameters.K": 1.2 * 1.5 / 16, "define.q": 1.2 * 2 / 16, "model.parameters.e": 0.75,
                "model.parameters.m": -1}
    assert slopes == pytest.approx(dict.fromkeys(slopes, 0) | expected, abs=1e-12)
    assert len(slopes) == (8 if domain else 6)


def test_a_line_with_a_supply_a_leak_and_a_moving_jump():
    path = write(KINETICS + """
define: {q: "1 + s*(x < c)", s: 0.5, c: 2.3, inflow: 0.4, leak: 0.3, slope: 0.1}
domain: {size: [6], cells: [60]}
species:
  prey: {diffusion: 0.5 + slope*x, boundary: {x_min: {beta: leak}, x_max: dirichlet}}
  predator: {diffusion: 0.7, boundary: dirichlet}""")
    assert_matches_differences(path, {"model.parameters.r": 0.8, "model.parameters.K": 2, "define.s": 0.5,
                                      "define.c": 2.3, "define.leak": 0.3, "define.slope": 0.1,
                                      "species.predator.diffusion": 0.7}, 2e-4)
    supplied = {"species.prey.boundary.x_max": "{type: dirichlet, value: inflow}"}
    found, = invasions(answer("analyze", path, "--sensitivity", sets=supplied))
    below, above = (rates(path, supplied | {"define.inflow": value})[0] for value in (0.399, 0.401))
    assert found["sensitivity"]["define.inflow"] == pytest.approx((above - below) / 0.002, rel=1e-4)


def test_a_predator_with_a_memory():
    path = write("""
model: {name: beddington-deangelis-memory, parameters: {a: 3, b: 1, c: 0.01, d: 0.1, m: 2, delta: 4}}
domain: {size: [8], cells: [40]}
species: {prey: {diffusion: 1, boundary: dirichlet}, predator: {diffusion: 0.5, boundary: {beta: 0.5}}}""")
    assert_matches_differences(path, {"model.parameters.delta": 4, "model.parameters.b": 1,
                                      "species.prey.diffusion": 1, "species.predator.diffusion": 0.5}, 1e-4)


@pytest.mark.parametrize("ranks", [1, 3])
def test_patches_of_a_map(ranks):
    write_map(two_patches())
    assert_matches_differences(write(MAPPED), {"model.parameters.K": 2, "species.predator.diffusion": 0.7}, 2e-3,
                               ranks=ranks)


def test_the_map_says_what_improving_each_pixel_would_gain():
    values, path = two_patches(), write(MAPPED)
    write_map(values)
    found = invasions(answer("analyze", path, "--sensitivity", "--output", "out", ranks=2))
    fields = frame("out/analysis/000000.h5")
    gains = fields["sensitivity of predator invading prey to define.q"][::-1]
    targets = [k for k, one in enumerate(found) if one["residents"] == ["prey"]]
    for row, column, patch in [(2, 3, 0), (4, 4, 0), (7, 7, 0), (3, 10, 1)]:
        changed = []
        for step in (-1e-3, 1e-3):
            other = values.copy()
            other[row, column] += step
            write_map(other)
            changed.append(rates(path, name="sigma_grid")[targets[patch]])
        assert gains[row, column] == pytest.approx((changed[1] - changed[0]) / 2e-3, rel=1e-4)
    total = gains[fields["patch number"][::-1] == 1].sum()
    assert total == pytest.approx(found[targets[0]]["sensitivity"]["define.q"], rel=0.1)  # the grid's own error
