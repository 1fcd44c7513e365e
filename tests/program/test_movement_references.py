"""Values of the continuous problems with movement, from closed forms and from the papers."""
import numpy as np
import pytest
from harness import answer
from moving import box, centres, custom, invasion, run, stored


def covers(result, truth, key="value", within=1e-6):
    """The truth is given to ten digits."""
    assert abs(result[key] - truth) <= min(result.get("error", result.get(key + "_error")) + 1e-10, within)


@pytest.mark.parametrize("downstream, length", [("dirichlet", 2.4183991523), ("neumann", 2 * np.pi / 27**0.5)])
def test_a_rivers_critical_length(downstream, length):
    river = custom({"u": "u*(1 - u)"}, box(2, 100),
                   {"u": {"diffusion": 1, "velocity": [1], "boundary": {"x_max": downstream}}})
    [threshold] = answer("threshold", stored(river), "--vary", "domain.size.0", "--between", 0.5, 4)["thresholds"]
    covers(threshold, length)
    assert threshold["kind"] == "permanence"


TWO_PATCHES = {"diffusion": "if(x < 1, 1, 4)", "weight": "if(x < 1, 1, -1)"}


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("length, section, sigma", [
    (5, TWO_PATCHES, -0.0976422575), (5, TWO_PATCHES | {"preference": "if(x < 1, 3, 1)"}, 0.3911327615),
    (4, {"motility": "1 + 0.8*cos(pi*x/4)", "weight": "cos(pi*x/4) - 0.1"}, 0.1707291295)])
def test_principal_eigenvalues_with_preference_and_motility(length, section, sigma, ranks):
    covers(answer("eigen", stored({"domain": box(length, 128), "eigen": section}), ranks=ranks), sigma, "sigma1")


@pytest.mark.parametrize("cells, ranks", [(100, 1), (128, 3)])
def test_prey_invade_from_a_protection_zone(cells, ranks):
    reserve = {"model": {"name": "leslie-gower", "parameters": dict(alpha=3, beta=0.2, omega=0.5, b=0.5, gamma=0.5)},
               "domain": box(10, cells),
               "species": {"prey": {"diffusion": 1}, "predator": {"diffusion": 1, "inside": "x > 2"}}}
    analysis = answer("analyze", stored(reserve), ranks=ranks)
    covers(invasion(analysis, "prey", "predator"), 0.6230947142, "sigma", 2e-6)
    assert invasion(analysis, "prey", "predator")["resident_mean"] == pytest.approx(0.4, rel=1e-4)
    assert analysis["permanence"]["verdict"] == "permanent"


def test_the_band_of_gambino_lombardo_and_sammartino():
    competitors = custom({"u": "49.75*u*(1.2 - 0.5*u - 0.4*v)", "v": "49.75*v*(1 - 0.38*u - 0.41*v)"}, box(6, 100), {
        "u": {"motility": "0.2 + 0.0001*u + b*v"}, "v": {"motility": "0.2 + 0.3*u + 0.1*v"}}, define={"b": 1})
    [opening] = answer("threshold", stored(competitors), "--vary", "define.b", "--between", 1, 10)["band_openings"]
    covers(opening, 5.2969802785)
    peak = answer("analyze", stored(competitors), sets={"define.b": opening["value"]})["turing"]["peak"]
    assert np.sqrt(peak["mu"]) == pytest.approx(3.2069149374, abs=1e-6)


def test_the_band_of_keller_and_segel_with_growth():
    cells = custom({"u": "10*u - u^2", "v": "u - v"}, box(10, 100),
                   {"u": {"diffusion": 1, "taxis": {"v": 1}}, "v": {"diffusion": 1}})
    [opening] = answer("threshold", stored(cells), "--vary", "species.u.taxis.v", "--between", 0, 5)["band_openings"]
    covers(opening, (1 + 10**0.5) ** 2 / 10)


def test_bredens_pattern():
    """The test `MovementFlux.BredensPatternIsStable` has its eigenvalue."""
    def settled(cells):
        summary, frames = run(custom({"u": "u*(7.5 - 4*u - 6*v)", "v": "v*(16/7 - u - 2*v)"}, box(1, cells), {
            "u": {"motility": "0.005 + 100*v", "initial": "0.95 + 0.2*cos(pi*x)"},
            "v": {"motility": "0.005 + 100*u", "initial": "0.64 - 0.2*cos(pi*x)"}},
            time={"end": 120, "tolerance": 1e-8}, output={"every": 10}))
        assert summary["outcome"]["origin"] == "self-organised"
        ends = [(9 * frames[-1][w][[0, -1]] - frames[-1][w][[1, -2]]) / 8 for w in "uv"]  # a parabola, flat at the wall
        return np.array([*np.ravel(ends), summary["final"]["u"]["mean"], summary["final"]["v"]["mean"]])

    np.testing.assert_allclose((4 * settled(200) - settled(100)) / 3,
                               [1.11515119, 0.49074344, 0.49295070, 1.11933463, 0.93448168, 0.64140558], atol=1e-7)


def front_places(experiment, species, level):
    _, frames = run(experiment)
    x = centres(experiment["domain"]["size"][0], experiment["domain"]["cells"][0])
    places = []
    for one in frames:
        last = np.flatnonzero(one[species] > level)[-1]
        places.append(np.interp(level, one[species][[last + 1, last]], x[[last + 1, last]]))
    return places


@pytest.mark.parametrize("diffusion, reaction, speed", [("u", "u*(1 - u)", 0.5**0.5),
                                                        (1, "u*(1 - u)*(u - 0.2)", 0.6 * 0.5**0.5)])
def test_a_pushed_front_runs_at_its_speed(diffusion, reaction, speed):
    places = front_places(custom({"u": reaction}, box(60, 2400), {"u": {"diffusion": diffusion, "initial": "x < 10"}},
                                 time={"end": 60}, output={"every": 20}), "u", 0.5)
    assert (places[3] - places[2]) / 20 == pytest.approx(speed, rel=2e-3)


def test_a_predator_spreads_into_its_prey_at_the_linear_speed():
    """A pulled front lags by 3/(2 k) ln t, for the steepness k of its edge (Bramson)."""
    growth, d = 1 / 2 - 0.3, 0.5
    experiment = {"model": {"name": "beddington-deangelis", "parameters": dict(A=2, B=1, C=0.5, D=0.3, E=1)},
                  "domain": box(420, 4200), "time": {"end": 600}, "output": {"every": 300},
                  "species": {"prey": {"diffusion": 1, "initial": 1},
                              "predator": {"diffusion": d, "initial": "0.4*(x < 5)"}}}
    places = front_places(experiment, "predator", 0.1)
    lag = 1.5 / np.sqrt(growth / d) * np.log(2)
    assert (places[2] - places[1] + lag) / 300 == pytest.approx(2 * np.sqrt(d * growth), rel=2e-3)
