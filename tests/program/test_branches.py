"""Branches of steady states and their special points, against closed forms and reference values."""
from math import cosh, log, pi, sqrt, tan, tanh

import numpy as np
import pytest
from diagrams import (LESLIE_GOWER, RATIO, P, assert_within_error, branches, diagram, neutral_ratio, one_species,
                      points_at, special)
from harness import frame
from pytest import approx
from scipy.optimize import brentq
from scipy.special import jn_zeros, jnp_zeros

PREDATOR_PREY = "model: {name: beddington-deangelis, parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}}\n"


def test_the_leslie_gower_pattern_converges_to_its_reference_values():
    def figures(cells):
        result = diagram(LESLIE_GOWER, RATIO, 4, 9, "--at", 8, "--output", f"out{cells}",
                         sets={"domain.cells": f"[{cells}]"})
        [onset] = special(result, "turing")
        assert_within_error(onset, neutral_ratio((pi/8)**2), 1e-8, 1e-13)
        assert onset["criticality"] == "supercritical"
        [point] = points_at(result, 8, "steady")  # and not its mirror image too
        assert point["stable"]
        prey = frame(f"out{cells}/{point['frame']}")["prey"]
        ends = sorted([(9*prey[0] - prey[1])/8, (9*prey[-1] - prey[-2])/8])  # of a parabola that is level at the wall
        return np.array([point["mean"]["prey"], point["mean"]["predator"], *ends, point["leading"][0]])
    assert (4*figures(200) - figures(100))/3 == approx(
        [0.20005529, 0.2331283, 0.0731045231, 0.3176439873, -0.0773547579], abs=5e-8)


def test_bratus_branch_folds_and_passes_a_value_twice():
    result = diagram(one_species("p*exp(u)", "domain: {size: [1], cells: [101]}\n"
                                 "species: {u: {diffusion: 1, boundary: dirichlet}}"), P, 0, 4, "--at", 2)
    [fold] = result["special"]
    assert fold["kind"] == "fold"
    assert_within_error(fold, 3.513830719125, 1e-7)
    assert len(result["branches"]) == 1 and not result["branches"][0]["failed"]
    peaks = [2*log(cosh(brentq(lambda t: t - 2*cosh(t/4), *bracket)/4)) for bracket in [(0, 4.8), (4.8, 20)]]
    points = sorted(points_at(result, 2, "steady"), key=lambda point: point["max"]["u"])
    assert [point["max"]["u"] for point in points] == approx(peaks, rel=3e-4)
    assert [point["stable"] for point in points] == [True, False]


def test_cross_diffusion_has_its_reference_branch_points():
    result = diagram("""
model: {name: custom, reactions: {u: u*(5 - 3*u - v), v: v*(2 - u - 3*v)}}
define: {d: 0.03}
domain: {size: [1], cells: [50]}
species: {u: {motility: d + 3*v}, v: {motility: d}}
""", "define.d", 0.006, 0.04, "--max-depth", 1)
    onsets = special(result, "turing")
    assert [one["value"] for one in onsets] == approx([0.00699173, 0.01138347, 0.02049456, 0.03278842], abs=6e-9)
    assert len(branches(result, "steady")) == 4


def test_an_ode_has_its_invasion_and_ends_where_the_predator_would_be_negative():
    result = diagram(PREDATOR_PREY, "model.parameters.E", 0.2, 1.5, "--at", 1)
    [invasion] = result["special"]
    assert (invasion["kind"], invasion["criticality"]) == ("permanence", "transcritical")
    assert_within_error(invasion, 0.6, 1e-8)
    empty, prey, both = result["branches"]
    assert both["parent"] == prey["id"] == invasion["branch"] and "negative" in both["end"]
    assert both["points"][0]["value"] == approx(0.6) and both["points"][0]["mean"]["predator"] == 0
    assert not any(point["stable"] for point in empty["points"])
    assert all(point["stable"] == (point["value"] < 0.6 - 1e-9) for point in prey["points"])
    [point] = [point for point in both["points"] if point["value"] == 1]
    assert [*point["mean"].values(), *point["leading"]] == approx(
        [0.5177446879, 0.4161418768, -0.2046186213, 0.2463502707], abs=1e-10)


def test_a_range_may_start_at_a_threshold():
    result = diagram(PREDATOR_PREY, "model.parameters.E", 0.6, 1)
    assert len(result["branches"]) == 3 and not any(branch["failed"] for branch in result["branches"])


def test_the_domains_size_gives_each_species_its_critical_length():
    result = diagram(PREDATOR_PREY + "domain: {size: [10], cells: [50]}\nspecies:\n"
                     "  prey: {diffusion: 1, boundary: dirichlet}\n  predator: {diffusion: 0.5, boundary: dirichlet}",
                     "domain.size.0", 2, 10)
    prey, predator = special(result, "permanence")
    assert_within_error(prey, pi, 1e-6)
    assert_within_error(predator, 6.2144702614, 1e-5)
    assert [branch["parent"] for branch in result["branches"]] == [None, 0, 1]


def test_a_key_may_move_the_rim():
    result = diagram(one_species("u*(1 - u)", "define: {r: 3}\nspecies: {u: {diffusion: 1, boundary: dirichlet}}\n"
                                 "domain: {size: [7, 7], cells: [14, 14], inside: (x - 3.5)^2 + (y - 3.5)^2 < r^2}"),
                     "define.r", 2, 3.2)
    [invasion] = result["special"]
    assert_within_error(invasion, jn_zeros(0, 1)[0], 0.02)
    assert [branch["points"][-1]["value"] for branch in result["branches"]] == [3.2, 3.2]


def test_a_key_may_move_a_protection_zone():
    text = """
model: {name: leslie-gower, parameters: {alpha: 3, beta: 0.2, omega: 0.5, b: 0.5, gamma: 0.5}}
define: {width: 2}
domain: {size: [10], cells: [100]}
species: {prey: {diffusion: 1}, predator: {diffusion: 1, inside: x > width}}
"""
    result = diagram(text, "define.width", 0.2, 3, "--at", 2)
    assert len(result["branches"]) == 4 and not any(branch["failed"] for branch in result["branches"])
    [alone] = [point for point in points_at(result, 2, "steady") if point["max"]["prey"] == 0]
    assert alone["leading"][0] == approx(0.6230947142, abs=1e-3)
    # The prey's rate is 1 within the zone and 1 - 3*0.5/(0.2 + 0.25) beyond, and its eigenfunction's slopes must meet.
    decay = sqrt(3*0.5/0.45 - 1)
    assert_within_error(result["special"][0], brentq(lambda w: tan(w) - decay*tanh(decay*(10 - w)), 0.5, 1.5), 1e-3)


def test_fronts_that_are_far_apart_stay_in_place():
    """The unstable state is then Nagumo's pulse, which can shift almost freely."""
    result = diagram(one_species("u*(1 - u)*(u - 0.2)", "domain: {size: [20], cells: [201]}\n"
                                 "species: {u: {diffusion: 1, boundary: dirichlet}}"),
                     "domain.size.0", 5, 80, "--at", 80)
    assert [one["kind"] for one in result["special"]] == ["fold"]
    pulse = min(points_at(result, 80, "steady"), key=lambda point: point["max"]["u"])
    assert pulse["max"]["u"] == approx(0.8 - sqrt(0.24), rel=2e-3) and not pulse["stable"]


def test_an_isola_closes():
    result = diagram(one_species("1 - (u - 2)^2 - p^2"), P, -3, 2, "--at", 0.6)
    [loop] = result["branches"]
    assert loop["end"] == "closes into a loop" and loop["points"][0]["mean"] == approx(loop["points"][-1]["mean"])
    for fold, value in zip(special(result, "fold"), [-1, 1], strict=True):
        assert_within_error(fold, value, 1e-8)
    assert sorted((point["mean"]["u"], point["stable"]) for point in points_at(result, 0.6, "uniform")) == [
        (approx(1.2), False), (approx(2.8), True)]


def test_a_branch_ends_where_a_density_turns_negative():
    result = diagram(one_species("1 - p - u"), P, 0, 3)
    [branch] = result["branches"]
    assert "u turns negative at 1" in branch["end"] and min(point["min"]["u"] for point in branch["points"]) >= 0
    assert max(point["value"] for point in branch["points"]) == approx(1)


def test_a_corner_of_the_reactions_can_be_a_fold():
    result = diagram(one_species("u*(1 - u) - p*min(u/0.2, 1)"), P, 0, 0.4)
    for fold, value in zip(special(result, "fold", "branch"), [0.16, 0.25], strict=True):
        assert fold["kind"] == "fold"
        assert_within_error(fold, value, 1e-4)
    assert len(result["branches"]) == 2


def test_a_narrow_window_is_not_stepped_over():
    result = diagram(one_species("u*(1e-6 - (p - 0.7)^2 - u)"), P, 0, 3)
    assert [one["value"] for one in result["special"]] == approx([0.699, 0.701], abs=1e-9)
    assert len(result["branches"]) == 2


def test_a_nearly_symmetric_fork_is_not_taken_for_a_branch_point():
    result = diagram(one_species("p*u - u^3 + 1e-6", "species: {u: {signed: true}}"), P, -1, 1)
    [fold] = result["special"]
    assert_within_error(fold, 3*(1e-6/2)**(2/3), 1e-7)
    assert len(result["branches"]) == 2


def test_a_pattern_that_returns_to_the_uniform_state_is_listed_once():
    result = diagram(LESLIE_GOWER, "domain.size.0", 3, 18, "--max-depth", 1, "--at", 8, sets={RATIO: 5.5})
    ends = [pi/sqrt(brentq(lambda mu: neutral_ratio(mu) - 5.5, *bracket)) for bracket in [(0.14, 0.3), (0.05, 0.14)]]
    assert [one["value"] for one in special(result, "turing")] == approx([*ends, 2*ends[0]], rel=1e-9)
    first, second = branches(result, "steady")
    assert "mirror image" in first["end"] and first["points"][-1]["value"] == approx(ends[1], rel=1e-3)
    assert len(points_at(result, 8, "steady")) == 1


@pytest.mark.parametrize("cells", [12, 13])
def test_stripes_and_spots_leave_the_double_point_of_a_square(cells):
    result = diagram(LESLIE_GOWER, RATIO, 4.5, 5.3, "--at", 5.3, "--max-depth", 1, "--output", "out",
                     sets={"domain": f"{{size: [8, 8], cells: [{cells}, {cells}]}}"})
    [onset] = special(result, "turing")
    assert onset["multiplicity"] == 2
    assert_within_error(onset, neutral_ratio((pi/8)**2), 1e-8, 1e-13)
    stripes, spots = (frame("out/" + point["frame"])["prey"] for point in points_at(result, 5.3, "steady"))
    assert np.ptp(stripes, axis=0).max() < 1e-9 < 0.05 < np.ptp(stripes)
    assert spots == approx(spots.T, abs=1e-9) and np.ptp(spots) > 0.05


def test_a_shift_round_a_ring_is_no_instability():
    """A ring holds the pattern of half its length, and its mirror image."""
    periodic = {"domain": "{size: [16], cells: [80]}", "species.prey.boundary": "periodic",
                "species.predator.boundary": "periodic"}
    ring, line = (diagram(LESLIE_GOWER, RATIO, 4, 8, "--at", 8, sets=sets) for sets in [periodic, {}])
    [on_ring], [on_line] = points_at(ring, 8, "steady"), points_at(line, 8, "steady")
    assert on_ring["mean"] == approx(on_line["mean"], rel=1e-7)
    assert on_ring["stable"] and on_ring["leading"] == approx(on_line["leading"], abs=1e-7)


def test_a_turn_of_a_disk_is_no_instability():
    result = diagram(LESLIE_GOWER, RATIO, 4.5, 5.6, "--at", 5.6, "--max-depth", 1,
                     sets={"domain": "{size: [10, 10], cells: [16, 16], inside: (x - 5)^2 + (y - 5)^2 < 4.7^2}"})
    [onset] = special(result, "turing")
    assert_within_error(onset, neutral_ratio((jnp_zeros(1, 1)[0]/4.7)**2), 0.005)
    [point] = points_at(result, 5.6, "steady")
    assert point["stable"] and point["leading"][0] < -1e-3


def test_each_patch_has_its_own_branches():
    result = diagram(one_species("u*(p - u)", "species: {u: {diffusion: 1, boundary: dirichlet}}\n"
                                 "domain: {size: [8], cells: [64], inside: x < 4 or x > 5}"), P, 0.3, 2)
    for invasion, length, patch in zip(special(result, "permanence"), [4, 3], [1, 2], strict=True):
        assert_within_error(invasion, (pi/length)**2, 1e-4)
        assert result["branches"][invasion["branch"]]["patch"] == patch


def test_a_river_has_its_critical_length():
    result = diagram(one_species("u*(1 - u)", "domain: {size: [3], cells: [50]}\nspecies:\n"
                                 "  u: {diffusion: 1, velocity: [1], boundary: {x_min: no-flux, x_max: dirichlet}}"),
                     "domain.size.0", 1, 4)
    [invasion] = result["special"]
    assert_within_error(invasion, 2.4183991523, 1e-5, 1e-10)


@pytest.mark.parametrize("u, v, criticality", [
    ("u*(p - u - v)", "-v", "transcritical"), ("u*(p - u^2 - v)", "-v", "supercritical"),
    ("u*(p - u^2 + v)", "2*u^2 - v", "subcritical"), ("u*(p - u^2 + v)", "u^2 - v", "undecided")])
def test_an_invasion_is_judged_by_its_normal_form(u, v, criticality):
    text = f"model: {{name: custom, parameters: {{p: 1}}, reactions: {{u: '{u}', v: '{v}'}}}}"
    [invasion] = special(diagram(text, P, -1, 1, "--max-depth", 0), "permanence")
    assert invasion["criticality"] == criticality


def test_species_that_vanish_into_a_singular_point_have_no_criticality():
    text = ("model: {name: custom, parameters: {p: 1},\n"
            "        reactions: {u: 'u*(1 - u) - p*ratio(u*v, u + v)', v: 'v*(ratio(u, u + v) - 0.5)/2'}}")
    for low, high in [(1.6, 2.5), (1.7, 2.43), (1.55, 3)]:
        [end] = diagram(text, P, low, high)["special"]
        assert (end["kind"], end["value"], end["criticality"]) == ("permanence", approx(2), "undecided")


@pytest.mark.parametrize("reaction, criticality", [
    ("u*(p - u)", "transcritical"), ("u*(p - u^2)", "supercritical"), ("u*(p + u^2 - u^4)", "subcritical")])
def test_an_invasion_between_lethal_walls_is_judged_by_how_its_branch_leaves(reaction, criticality):
    text = one_species(reaction, "domain: {size: [3], cells: [30]}\nspecies: {u: {diffusion: 1, boundary: dirichlet}}")
    [invasion] = special(diagram(text, P, -2, 3), "permanence")
    assert_within_error(invasion, (pi/3)**2, 1e-6)
    assert invasion["criticality"] == criticality
