"""Branches of cycles, against reference periods and cycles that are known in closed form."""
import json
from math import pi, sqrt
from pathlib import Path

import numpy as np
from harness import CONFIGS, answer, complaint, write
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

BEDDINGTON = "model: {name: beddington-deangelis, parameters: {A: 5, B: 5, C: 0.5, D: 0.5, E: 5}}"


def rotor(growth, turning="1", others=None, rest="", species=""):
    """dz/dt = (growth + i turning) z for z = u + i v, with s = |z|^2. Every species is signed."""
    reactions = {"u": f"({growth})*u - ({turning})*v", "v": f"({turning})*u + ({growth})*v"} | (others or {})
    model = {"name": "custom", "parameters": {"p": 0}, "reactions": reactions}
    listed = ", ".join(f"{name}: {{signed: true, {species}}}" for name in reactions)
    return write(f"model: {json.dumps(model)}\ndefine: {{s: u^2 + v^2}}\nspecies: {{{listed}}}\n{rest}")


def diagram(file, low, high, *at, key="model.parameters.p", words=(), **options):
    asked = [word for value in at for word in ("--at", value)]
    return answer("continue", file, "--vary", key, "--between", low, high, *asked, *words, **options)


def cycles(found):
    return [branch for branch in found["branches"] if branch["kind"] == "cycle"]


def points_at(branch, value):
    return [point for point in branch["points"] if point["value"] == value]


def special_on(found, branch):
    return [one for one in found["special"] if one["branch"] == branch["id"]]


def assert_located(special, kind, truth, widest):
    assert special["kind"] == kind
    assert abs(special["value"] - truth) <= special["error"] < widest


def test_the_beddington_deangelis_cycle_has_the_reference_period():
    found = diagram(write(BEDDINGTON), 0.1, 2, 0.5, key="model.parameters.C")
    [branch] = cycles(found)
    [point] = points_at(branch, 0.5)
    assert point["period"] == approx(18.29072401, abs=2e-8)
    assert point["stable"]
    assert [one["criticality"] for one in found["special"] if one["kind"] == "hopf"] == ["supercritical"]
    assert branch["points"][-1]["value"] == 0.1


def test_duques_cycles_run_from_one_hopf_point_to_the_other():
    found = diagram(CONFIGS / "papers/duque.yaml", 1e-5, 100, 4, key="model.parameters.delta")
    [branch] = cycles(found)
    ends = sorted(branch["points"][end]["value"] for end in (0, -1))
    assert ends == approx([0.000648732119, 15.3639032234], rel=1e-6)
    [point] = points_at(branch, 4)
    assert point["period"] == approx(29.49357365, abs=2e-8)
    assert point["stable"]


def test_a_subcritical_branch_folds_and_passes_a_value_twice():
    found = diagram(rotor("p + s - s^2", "1 + s"), -1, 1, -0.16, -1e-5)
    [branch] = cycles(found)
    assert [one["criticality"] for one in found["special"] if one["kind"] == "hopf"] == ["subcritical"]
    [fold] = special_on(found, branch)
    assert_located(fold, "fold", -0.25, 1e-8)
    for point, s in zip(points_at(branch, -0.16), (0.2, 0.8), strict=True):
        assert point["period"] == approx(2 * pi / (1 + s), rel=1e-9)
        assert (point["min"]["u"], point["mean"]["u"], point["max"]["u"]) == approx((-sqrt(s), 0, sqrt(s)), abs=1e-6)
        assert point["leading"] == approx([2 * s * (1 - 2 * s), 0], abs=1e-6)
        assert point["stable"] == (s > 0.5)
    assert points_at(branch, -1e-5)[0]["max"]["u"] == approx(sqrt((1 - sqrt(1 - 4e-5)) / 2), rel=1e-5)


def test_a_twisted_band_doubles_the_period():
    # Seen from axes that turn at half the cycle's speed, (a, b) grows at -1 + |z|.
    found = diagram(rotor("p - s", others={"a": "-a + u*a + v*b - b/2", "b": "-b + v*a - u*b + a/2"}), -0.5, 1.5)
    [branch] = cycles(found)
    [doubling] = special_on(found, branch)
    assert_located(doubling, "period-doubling", 1, 1e-6)
    clear = [point for point in branch["points"][1:] if abs(point["value"] - 1) > 1e-6]
    assert all(point["stable"] == (point["value"] < 1) for point in clear)


def test_a_second_swing_makes_a_torus():
    found = diagram(rotor("p - s", others={"a": "(s - 2)*a - 0.3*b", "b": "0.3*a + (s - 2)*b"}), -0.5, 2.5)
    [torus] = special_on(found, cycles(found)[0])
    assert_located(torus, "torus", 2, 1e-6)
    assert torus["frequency"] == approx(0.3, rel=1e-6)


def test_a_food_chains_folds_alternate_though_period_doublings_lie_close_beside_them():
    found = diagram(write("""
model:
  name: custom
  parameters: {p: 2}
  reactions: {u: u*(1 - u) - eaten, v: eaten - hunted - 0.4*v, w: hunted - 0.01*w}
define: {eaten: 5*u*v/(1 + p*u), hunted: 0.1*v*w/(1 + 2*v)}"""), 2, 3)
    [branch] = [branch for branch in cycles(found) if branch["points"][0]["max"]["w"] > 0]
    turns = np.flatnonzero(np.diff(np.sign(np.diff([point["value"] for point in branch["points"]])))) + 1
    assert len(turns) == 4
    assert [one["point"] for one in special_on(found, branch) if one["kind"] == "fold"] == list(turns)


def test_a_branch_passes_through_a_canard_explosion():
    file = write("""
model: {name: custom, parameters: {p: 1}, reactions: {u: (v - u^3/3 + u)/0.02, v: p - u}}
species: {u: {signed: true}, v: {signed: true}}""")
    found = diagram(file, 0.9, 1.2)
    [branch] = cycles(found)
    assert special_on(found, branch) == [] and all(point["stable"] for point in branch["points"][1:])
    halfway = min(branch["points"], key=lambda point: abs(point["min"]["u"] + 0.5))
    assert halfway["value"] == approx(1 - 0.02 / 8 - 3 * 0.02**2 / 32, abs=3e-6)
    assert branch["points"][-1]["min"]["u"] < -1.9


def test_an_absent_species_invades_a_cycle():
    file = rotor("p - s", others={"w": "w*(u^2 - 0.4 - w)"})
    found = diagram(file, -0.5, 1, sets={"species.w.signed": "false"})
    [invasion] = special_on(found, cycles(found)[0])
    assert_located(invasion, "permanence", 0.8, 1e-6)


def test_a_cycle_that_meets_a_saddle_ends_there():
    # The level sets of H attract for H = p, and that of the saddle (0, 0) is H = 0.
    file = write("""
model: {name: custom, parameters: {p: 0}, reactions: {u: v, v: u - u^2 + v*(p - H)}}
define: {H: v^2/2 - u^2/2 + u^3/3}
species: {u: {signed: true}, v: {signed: true}}""")
    [branch] = cycles(diagram(file, -0.3, 0.1))
    assert "period grows without bound" in branch["end"]
    assert branch["points"][-1]["value"] == approx(0, abs=1e-7)
    assert branch["points"][-1]["max"]["u"] == approx(1.5, rel=1e-5)


def test_a_uniform_cycle_is_tested_against_the_modes_of_its_habitat():
    # Benjamin and Feir's instability of dz/dt = p z - (1 + i c) |z|^2 z + (1 + i b) z'', with b = 1 and c = -2.
    sets = {"species.u.cross_diffusion": "{v: -1}", "species.v.cross_diffusion": "{u: 1}"}
    disk = "{size: [8, 8], cells: [32, 32], inside: '(x - 4)^2 + (y - 4)^2 < 3.5^2'}"
    box = "{size: [3, 4], cells: [6, 8]}"
    for domain, mu, widest in ((box, (pi / 4) ** 2, 1e-6), (disk, (1.8411837813 / 3.5) ** 2, 2e-3)):
        file = rotor("p - s", "1 + 2*s", rest=f"domain: {domain}", species="diffusion: 1")
        found = diagram(file, -0.2, 1.2 * mu, 0.9 * mu, 1.1 * mu, words=("--max-branches", 2), sets=sets)
        branch = cycles(found)[0]
        [crossing] = special_on(found, branch)
        assert_located(crossing, "turing", mu, widest)
        assert [points_at(branch, share * mu)[0]["stable"] for share in (0.9, 1.1)] == [True, False]


def test_each_patch_has_modes_of_its_own():
    sets = {"species.u.cross_diffusion": "{v: -1}", "species.v.cross_diffusion": "{u: 1}"}
    domain = "domain: {size: [8], cells: [32], inside: (x < 4) + (x > 5)}"
    found = diagram(rotor("p - s", "1 + 2*s", rest=domain, species="diffusion: 1"), -0.2, 0.61, sets=sets | {
        "species.u.diffusion": 0.5, "species.v.diffusion": 0.5})
    crossings = {branch["patch"]: [one["value"] for one in special_on(found, branch)]
                 for branch in cycles(found) if branch["points"][0]["value"] < 0.1}
    assert crossings == {patch: [approx(1.25 / 3 * (pi / length) ** 2, rel=1e-3)] for patch, length in ((1, 4), (2, 3))}


def test_cycles_between_lethal_walls_fold_where_the_steady_profiles_do():
    # With z = r(x) exp(i t), r is a steady state of r'' + (p + 4 r^2 - r^4) r = 0.
    walls = "diffusion: 1, boundary: dirichlet"
    found = diagram(rotor("p + 4*s - s^2", rest=f"domain: {{size: [{pi}], cells: [24]}}", species=walls), -4, 1.5, 0)
    [branch] = cycles(found)
    [fold] = special_on(found, branch)
    assert_located(fold, "fold", least_growth_for_a_profile(), 1e-3)
    assert [(point["stable"], point["period"]) for point in points_at(branch, 0)] == [
        (stable, approx(2 * pi, rel=1e-6)) for stable in (False, True)]
    assert [one["criticality"] for one in found["special"] if one["kind"] == "hopf"] == ["subcritical"]


def least_growth_for_a_profile():
    """By the first integral, a profile with peak R has the half length of this quadrature, which must be pi/2."""
    q = np.sin((np.arange(200) + 0.5) * pi / 400) ** 2

    def growth(peak):
        terms = 2 * peak**2 * (1 + q) - peak**4 * (1 + q + q**2) / 3
        return brentq(lambda p: np.mean((p + terms) ** -0.5) - 1, 1e-9 - terms.min(), 10, xtol=1e-14)

    return minimize_scalar(growth, bounds=(1, 1.8), method="bounded", options={"xatol": 1e-8}).fun


def test_a_travelling_wave_on_a_ring_turns_stable_at_eckhaus_bound():
    file = rotor("p - s", rest=f"domain: {{size: [{2 * pi}], cells: [24]}}", species="diffusion: 1, boundary: periodic")
    found = diagram(file, 0.5, 3, 2.8, words=("--max-depth", 3))
    [wave] = [branch for branch in cycles(found) if points_at(branch, 2.8)[0]["stable"]]
    assert_located(special_on(found, wave)[0], "branch", 2.5, 1e-3)
    on_grid = (24 / pi * np.sin(pi / 24)) ** 2
    assert points_at(wave, 2.8)[0]["max"]["u"] == approx(sqrt(2.8 - on_grid), rel=1e-5)
    assert len(cycles(found)) == 2, "the other stands"


WAVES = """
model:
  name: custom
  parameters: {a: 2, b: 5}
  reactions: {u: a - (b + 1)*u + u^2*v - u + w, v: b*u - u^2*v, w: u - w}
domain: {size: [5], cells: [12]}
species: {u: {diffusion: 0.3}, v: {diffusion: 0.3}, w: {diffusion: 30}}
"""


def test_a_standing_wave_keeps_its_symmetry_through_a_branch_point():
    found = diagram(write(WAVES), 6, 7, 6.9, key="model.parameters.b", words=("--max-branches", 2, "--output", "out"))
    [branch] = cycles(found)
    assert [one["kind"] for one in special_on(found, branch)] == ["branch"]
    assert points_at(branch, 6.9)[0]["stable"] is False
    assert set(statuses("experiment.yaml", "--predictions", "out/branches.json").values()) == {"agrees"}


RIVER = BEDDINGTON + """
domain: {size: [12], cells: [16]}
species:
  prey: {diffusion: 0.3, velocity: [0.05], boundary: {x_min: no-flux, x_max: {type: robin, beta: 0.2}}}
  predator: {motility: 0.3 + 0.2/(1 + prey), taxis: {prey: 0.3}}
"""


def statuses(*words, **options):
    return {check["name"]: check["status"] for check in answer("verify", *words, **options)["checks"]}


def test_a_cycle_of_moving_species_is_what_a_run_finds_on_any_number_of_ranks():
    words = write(RIVER), 0.6, 1.2, 0.7
    alone = diagram(*words, key="model.parameters.C", words=("--max-branches", 4))
    shared = diagram(*words, key="model.parameters.C", words=("--max-branches", 4, "--output", "out"), ranks=2)
    [one], [other] = (points_at(cycles(found)[0], 0.7) for found in (alone, shared))
    assert other["period"] == approx(one["period"], rel=1e-6) and other["max"] == approx(one["max"], rel=1e-4)
    seen = statuses(words[0], "--predictions", "out/branches.json", ranks=2)
    assert [status for name, status in seen.items() if "cycle" in name] == ["agrees", "agrees"]
    start = {f"species.{name}.initial": f"{{file: out/{other['frame']}}}" for name in ("prey", "predator")}
    seen = statuses(words[0], sets=start | {"model.parameters.C": 0.7, "time.end": 600})
    assert [status for name, status in seen.items() if "initial cycle" in name] == ["agrees", "agrees"]


def test_verify_returns_to_stable_cycles_and_leaves_unstable_ones():
    file = rotor("p + s - s^2", "1 + s")
    found = diagram(file, -1, 1, -0.16, words=("--output", "out"))
    checks = answer("verify", file, "--predictions", "out/branches.json")["checks"]
    assert {check["status"] for check in checks} == {"agrees"}
    assert [check["observed"] for check in checks if "attracts" in check["name"]] == [1, 0, 1]

    for point in points_at(cycles(found)[0], -0.16):
        start = {f"species.{name}.initial": f"{{file: out/{point['frame']}}}" for name in "uv"}
        checks = answer("verify", file, sets=start | {"model.parameters.p": -0.16})["checks"]
        assert [(check["predicted"], check["observed"]) for check in checks if "initial cycle" in check["name"]] == [
            approx((point["period"],) * 2, rel=1e-6), (point["stable"],) * 2]


def test_verify_refutes_a_wrong_diagram():
    file = write(BEDDINGTON)
    diagram(file, 0.1, 2, 0.5, key="model.parameters.C", words=("--output", "out"))
    text = Path("out/branches.json").read_text()
    for change in ({"stable": False}, {"period": 18.3}):
        wrong = json.loads(text)
        points_at(cycles(wrong)[0], 0.5)[0].update(change)
        seen = statuses(file, "--predictions", write(json.dumps(wrong), "out/wrong.json"), status=1)
        assert list(seen.values()).count("disagrees") == 1
    other = statuses(file, "--predictions", "out/branches.json", sets={"model.parameters.E": 5.1}, status=1)
    assert other["branch 2 at 0.5: the equilibrium stands still (1 yes)"] == "disagrees"
    diagram(file, 0.1, 2, key="model.parameters.C", words=("--output", "bare"))
    assert "--at VALUE" in complaint("verify", file, "--predictions", "bare/branches.json")


def test_verify_returns_to_a_stable_pattern_and_leaves_the_uniform_state():
    file = write("""
model: {name: leslie-gower, parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}}
domain: {size: [8], cells: [40]}
species: {prey: {diffusion: 1}, predator: {diffusion: 8}}""")
    found = diagram(file, 4, 9, 8, key="species.predator.diffusion", words=("--output", "out"))
    checks = answer("verify", file, "--predictions", "out/branches.json")["checks"]
    assert {check["status"] for check in checks} == {"agrees"}
    assert {(check["name"].split(": ")[1].split(" attracts")[0], check["observed"]) for check in checks} == {
        ("the equilibrium", 0), ("the steady state", 1)}
    [point] = [point for branch in found["branches"] if branch["kind"] == "steady" for point in points_at(branch, 8)]
    start = {f"species.{name}.initial": f"{{file: out/{point['frame']}}}" for name in ("prey", "predator")}
    assert statuses(file, sets=start)["the initial steady state attracts (1 yes, 0 no)"] == "agrees"
