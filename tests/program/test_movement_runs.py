"""What a run with movement conserves, keeps positive, refuses, and repeats."""
import json
from pathlib import Path

import numpy as np
import pytest
from harness import answer, assert_same_results, complaint, ecotone, frame, table
from moving import box, centres, custom, run, stored

BUMP = "1 + exp(-8*((x - 0.7)^2 + (y - 0.4)^2))"
MIXED = {"diffusion": "0.02 + 0.01*u", "preference": "if(x < 0.83, 1, 3)", "motility": "0.01*v",
         "velocity": ["0.2*y", -0.1], "taxis": {"v": 0.05}, "cross_diffusion": {"v": 0.002}}
# One for each way in which the stabilised method takes movement.
MOVERS = {"constant diffusion": ({"diffusion": 0.02, "taxis": {"v": 0.05}, "velocity": [0.1, 0]}, {"diffusion": 0.05}),
          "local matrices": ({"motility": "0.01 + 0.03*v"}, {"diffusion": "0.02*v", "taxis": {"u": -0.004}}),
          "jacobian": (MIXED, {"diffusion": 0.05, "inside": "x + y < 2.1"})}
DISK = "(x - 1)^2 + (y - 0.5)^2 < 0.47"


def pair(name, reactions=None, boundary="no-flux", **domain):
    first, second = MOVERS[name]
    return custom(reactions or {"u": "u*(1 - u - 0.5*v)", "v": "v*(1 - v - 0.7*u)"}, box([2, 1], [42, 23], **domain),
                  {"u": first | {"initial": BUMP, "boundary": boundary},
                   "v": second | {"initial": "1 + 0.5*cos(3*x)*y", "boundary": boundary}},
                  time={"end": 2}, output={"every": 0.5})


@pytest.mark.parametrize("name", MOVERS)
@pytest.mark.parametrize("walls", [{}, {"inside": DISK}, {"boundary": "periodic"}], ids=["box", "shape", "periodic"])
def test_mass_is_kept_to_round_off(name, walls):
    summary, frames = run(pair(name, {"u": 0, "v": 0}, **walls))
    assert summary["method"] == "stabilized" and np.nanmax(abs(frames[-1]["u"] - frames[0]["u"])) > 0.1
    for species in "uv":
        means = [float(row[f"{species}_mean"]) for row in table("out/series.csv")]
        assert means == pytest.approx([means[0]] * 5, rel=1e-13)


@pytest.mark.parametrize("name", MOVERS)
def test_every_method_gives_the_same_fields(name):
    sets = {"time.tolerance": 1e-7, "time.end": 0.5}
    _, expected = run(pair(name), sets=sets | {"time.method": "explicit"})
    for method in ["stabilized", "imex", "rosenbrock", "bdf"]:
        _, frames = run(pair(name), sets=sets | {"time.method": method, "time.tolerance": 1e-6})
        for species in "uv":
            np.testing.assert_allclose(frames[-1][species], expected[-1][species], atol=3e-4, err_msg=method)


@pytest.mark.parametrize("name, walls", [("constant diffusion", {"inside": DISK}), ("local matrices", {}),
                                         ("local matrices", {"boundary": "periodic"}),
                                         ("jacobian", {"boundary": {"all": "no-flux", "x_max": "neumann"}})])
def test_three_ranks_and_a_restart_give_the_same_bits(name, walls):
    experiment = pair(name, **walls)
    run(experiment, "whole")
    run(experiment, "three", ranks=3)
    assert_same_results("whole", "three")
    ecotone("run", stored(experiment), "--output", "broken", "--", "-ts_max_steps", 47, status=5)
    ecotone("run", stored(experiment), "--output", "broken", "--restart")
    assert_same_results("whole", "broken")


def test_a_restart_refuses_other_movement():
    experiment = pair("constant diffusion")
    run(experiment)
    for key, value in {"species.u.taxis.v": 0.06, "species.u.boundary": "neumann"}.items():
        assert key in complaint("run", stored(experiment), "--output", "out", "--restart",
                                sets={key: value, "time.end": 3})


def peaks(values):
    slopes = np.diff(values)
    signs = np.sign(slopes[abs(slopes) > 1e-7 * values.max()])
    return np.count_nonzero(np.diff(signs))


@pytest.mark.parametrize("terms", [{"velocity": [1]}, {"taxis": {"slope": 1}}, {"taxis": {"v": 1}},
                                   {"velocity": ["1.5 - u"]}], ids=["drift", "definition", "species", "crowded"])
def test_a_peclet_number_of_100_gives_no_wiggles_and_a_warning(terms):
    experiment = custom({"u": 0, "v": 0}, box(2, 200), {
        "u": {"diffusion": 1e-4, "initial": "x > 0.1 and x < 0.3"} | terms, "v": {"diffusion": 0, "initial": "x"}},
        define={"slope": "x"}, time={"end": 0.3}, output={"every": 0.03})
    summary, frames = run(experiment)
    assert all(one["u"].min() >= 0 and one["u"].max() < 1 + 1e-5 and peaks(one["u"]) == 1 for one in frames)
    assert summary["clipped"]["largest"] < 1e-9 and summary["final"]["u"]["total"] == pytest.approx(0.2, rel=1e-12)
    if "1.5 - u" not in str(terms):
        assert frames[-1]["u"] @ centres(2, 200) / frames[-1]["u"].sum() == pytest.approx(0.5, abs=1e-4)
        assert "reaches 100," in summary["warnings"][0]
    assert "grid limits accuracy" in summary["warnings"][0]
    assert "Peclet" in answer("check", stored(experiment))["warnings"][0]


def test_a_balance_of_taxis_and_diffusion_is_exact_even_across_a_jump():
    experiment = custom({"u": 0}, box(1, 20), {"u": {
        "diffusion": 0.5, "preference": "if(x < 0.5, 1, 3)", "taxis": {"quality": 0.5}, "initial": 1}},
        define={"quality": "if(x < 0.5, 2, 0) + x"}, time={"end": 30, "tolerance": 1e-9})
    summary, frames = run(experiment)
    x = centres(1, 20)
    expected = np.where(x < 0.5, np.exp(2), 3) * np.exp(x)
    np.testing.assert_allclose(frames[-1]["u"], expected / expected.mean(), rtol=1e-7)
    assert summary["warnings"] == []


def test_degenerate_diffusion_keeps_barenblatts_sharp_front():
    """u = t^(-1/3) (1 - x^2 t^(-2/3)/6), from t = 1 to 8."""
    summary, frames = run(custom({"u": 0}, box(8, 400), {"u": {"diffusion": "u", "initial": "max(1 - x^2/6, 0)"}},
                                 time={"end": 7}))
    x = centres(8, 400)
    assert abs(frames[-1]["u"] - np.maximum(1 - x**2 / 24, 0) / 2).max() < 1.5e-3
    assert frames[-1]["u"][x > np.sqrt(24) + 0.12].max() < 1e-20
    assert summary["final"]["u"]["total"] == pytest.approx(float(table("out/series.csv")[0]["u_mean"]) * 8, rel=1e-13)


def keller_segel(mass, cells=64):
    return custom({"u": 0, "v": "u - v"}, box([2, 2], [cells] * 2), {
        "u": {"diffusion": 1, "taxis": {"v": 1}, "initial": f"{mass}*10/pi*exp(-10*((x - 1)^2 + (y - 1)^2))"},
        "v": {"diffusion": 1, "initial": 0}}, time={"end": 1}, output={"every": 0.01})


def failure(experiment, **options):
    message = complaint("run", stored(experiment), "--output", "out", "--overwrite", status=3, **options)
    summary = json.loads(Path("out/summary.json").read_text())
    last = frame(sorted(Path("out/fields").glob("*.h5"))[-1])
    assert summary["status"] == "failed" and last["time"] == summary["time"]
    assert last["u"].max() == summary["final"]["u"]["max"]
    return message, summary


def test_a_collapse_ends_with_its_place_and_the_last_state():
    message, summary = failure(keller_segel(100), ranks=2)
    assert "collapsed" in message and "'u'" in message
    assert summary["final"]["u"]["total"] == pytest.approx(100, rel=1e-4) and summary["final"]["u"]["max"] > 3000
    finer = failure(keller_segel(100, 128))[1]
    assert finer["time"] == pytest.approx(summary["time"], rel=0.4) and finer["final"]["u"]["max"] > 12000
    assert run(keller_segel(5))[0]["warnings"] == []


def test_crowding_prevents_a_collapse_so_a_narrow_peak_only_warns():
    experiment = keller_segel(100, 32)
    experiment["model"]["reactions"]["u"] = "-0.001*u^2"
    assert "Peclet" in run(experiment, sets={"time.end": 0.3})[0]["warnings"][0]


def test_an_ill_posed_matrix_ends_the_run_when_it_turns_so():
    """The determinant 1 - 4 t turns negative at t = 1/4."""
    experiment = custom({"u": 0, "v": 0}, box(10, 50), {
        "u": {"diffusion": 1, "cross_diffusion": {"v": "4*t"}, "initial": "2 + 0.1*cos(pi*x/10)"},
        "v": {"diffusion": 1, "cross_diffusion": {"u": 1}, "initial": 2}}, time={"end": 1})
    message, summary = failure(experiment)
    assert "ill-posed" in message and "[[1, 1." in message and 0.25 <= summary["time"] < 0.3
    experiment["species"]["u"]["cross_diffusion"]["v"] = 4
    assert "ill-posed" in complaint("check", stored(experiment), status=3)
    backwards = custom({"u": "u"}, box(10, 50), {"u": {"diffusion": "1 - u", "initial": "0.5 + 0.01*noise"}},
                       time={"end": 2})
    assert "its diffusivity there is -" in failure(backwards)[0]


def test_constant_cross_diffusion_is_left_negative_and_says_so():
    """With equal diffusivities, u = 0.1 - pi^2 t exp(-pi^2 t) cos(pi x)."""
    summary, frames = run(custom({"u": 0, "v": 0}, box(1, 200), {
        "u": {"diffusion": 1, "cross_diffusion": {"v": 1}, "initial": 0.1},
        "v": {"diffusion": 1, "initial": "1 + cos(pi*x)"}}, time={"end": 0.1, "tolerance": 1e-7}))
    expected = 0.1 - 0.1 * np.pi**2 * np.exp(-0.1 * np.pi**2) * np.cos(np.pi * centres(1, 200))
    np.testing.assert_allclose(frames[-1]["u"], expected, atol=2e-5)
    assert summary["final"]["u"]["min"] < -0.26 and summary["clipped"]["values"] == 0
    assert "went negative" in summary["warnings"][0] and "species.u.cross_diffusion" in summary["warnings"][0]


def test_a_species_is_zero_outside_its_zone_and_its_rim_is_its_edge():
    """Behind a lethal rim at x = 1, the slowest mode decays at (pi/6)^2."""
    summary, frames = run(custom({"u": 0}, box(4, 80), {"u": {
        "diffusion": 1, "inside": "x > 1", "boundary": {"edge": "dirichlet"}, "initial": "abs(sin(pi*(x - 1)/6))"}},
        time={"end": 2}))
    x = centres(4, 80)
    assert all((one["u"][x < 1] == 0).all() for one in frames)
    np.testing.assert_allclose(frames[-1]["u"][x > 1], np.exp(-np.pi**2 / 18) * np.sin(np.pi * (x[x > 1] - 1) / 6),
                               atol=1e-4)


def test_a_lethal_wall_drains_species_that_chase_and_flee():
    """Taken from a steep start, the two gradients at the wall could hold each other at no flux for good."""
    summary, _ = run(custom({"u": 0, "v": 0}, box(5, 16), {
        "u": {"diffusion": 0.2, "taxis": {"v": -3}, "boundary": "dirichlet", "initial": 0.5},
        "v": {"diffusion": 0.2, "taxis": {"u": 3}, "initial": 0.4}}, time={"end": 200}))
    assert summary["final"]["u"]["max"] < 1e-5 and summary["final"]["v"]["min"] == pytest.approx(0.4, rel=1e-3)


def test_a_brief_flood_is_not_stepped_over():
    _, frames = run(custom({"u": 0}, box(20, 400), {"u": {
        "diffusion": 0.05, "velocity": ["200*(abs(t - 7) < 0.005)"], "initial": "exp(-(x - 8)^2)"}},
        time={"end": 10}, output={"every": 10}))
    assert frames[-1]["u"] @ centres(20, 400) / frames[-1]["u"].sum() == pytest.approx(10, abs=1e-4)


@pytest.mark.parametrize("terms, words", [
    ({"velocity": [1]}, "species.u.velocity: this has 1 entry and the domain is 2D"),
    ({"taxis": {"w": 1}}, "'w' is neither a species nor a name under 'define'"),
    ({"taxis": 2}, "species.u.taxis: name the species"),
    ({"preference": "1 + u"}, "species.u.preference: it cannot depend on a species"),
    ({"preference": "x - 0.5"}, "must be positive"),
    ({"motility": "0.5 - x"}, "must not be negative"),
    ({"inside": "x - 0.5"}, "species.u.inside: this must be a condition"),
    ({"inside": "x > 7"}, "species.u.inside: this species' habitat is empty"),
    ({"velocity": [1, 0], "boundary": {"type": "no-flux", "value": 1}}, "no-flux takes no value"),
    ({"velocity": [1, 0], "boundary": "periodic"}, "periodic for every species or for none"),
    ({"taxis": {"v": 1}, "inside": "x > 0.5", "boundary": "neumann"}, "depends on the gradient of v")])
def test_bad_movement_is_refused_by_name(terms, words):
    experiment = custom({"u": 0, "v": 0}, box([1, 1], [8, 8]), {
        "u": {"diffusion": 1, "initial": 1} | terms, "v": {"diffusion": 1, "initial": 1}}, time={"end": 1})
    assert words in complaint("run", stored(experiment))


def test_movement_without_a_domain_is_refused():
    experiment = {"model": {"name": "custom", "reactions": {"u": "-u"}}, "species": {"u": {"motility": 1}}}
    assert "species.u.motility: movement needs a domain" in complaint("analyze", stored(experiment))
