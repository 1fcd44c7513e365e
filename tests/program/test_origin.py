"""Whether a stationary pattern follows the habitat or makes itself, in cases where theory says which."""
import pytest
from harness import answer, ecotone, table, write

# The uniform state is Turing unstable where the predator diffuses more than 4.80 times as fast as the prey.
PAIR = """
model: {name: leslie-gower, parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}}
domain: {size: [100], cells: [200]}
species:
  prey: {diffusion: 1, initial: "0.17 + 0.01*cos(x/3)"}
  predator: {diffusion: 20, initial: 0.2}
time: {end: 3000}
output: {formats: []}
"""
SINGLE = """
model: {name: custom, reactions: {u: "u*(1 - u)"}}
domain: {size: [40], cells: [160]}
species: {u: {diffusion: 1, initial: 0.9}}
time: {end: 300}
output: {formats: []}
"""
WALLS = {"species.prey.boundary": "dirichlet", "species.predator.boundary": "dirichlet"}
BISTABLE = {"model.reactions.u": "u*(1 - u)*(u - 0.5)", "species.u.initial": "x < 20"}
STABLE = {"model": "{name: beddington-deangelis, parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}}", "time.end": 500}
PLANE = {"domain": "{size: [40, 20], cells: [40, 20]}"}
NECK = PLANE | {"domain.inside": "abs(x - 20) > 2 or abs(y - 10) < 1"}

FOLLOWING = {
    "boundary layer": (SINGLE, {"species.u.boundary": "dirichlet"}),
    "boundary layer with an Allee effect": (SINGLE, {"species.u.boundary": "dirichlet",
                                                     "model.reactions.u": "u*(1 - u)*(u - 0.1)"}),
    "periodic capacity": (SINGLE, {"model.reactions.u": "u*(1 - u/(1 + 0.5*cos(x)))"}),
    "sources and sinks": (SINGLE, PLANE | {"model.reactions.u": "u*(2*(sin(x/2)*sin(y/2) > 0.2) - 1 - u)"}),
    "immobile plants": (SINGLE, {"model.reactions.u": "u*(1 - u/(1 + 0.5*cos(x)))", "species.u.diffusion": 0}),
    "supply at one end": (SINGLE, {"model.reactions.u": "-u/20", "species.u.boundary": "{type: dirichlet, value: x}"}),
    "even patches": (SINGLE, BISTABLE | PLANE | {"domain.inside": "abs(x - 20) > 2"}),
    "stable pair between walls": (PAIR, STABLE | WALLS),
    "stable pair on a periodic map": (PAIR, STABLE | {"model.parameters.E": "1 + 0.3*cos(x/3)"}),
    "just short of Turing, on a slope": (PAIR, {"species.predator.diffusion": 4,
                                                "model.parameters.b": "0.04 + x/1e4"}),
    "short of Turing, between walls": (PAIR, WALLS | {"species.predator.diffusion": 3}),
}
SELF_ORGANISED = {
    "Turing": (PAIR, {}),
    "just past the onset": (PAIR, {"species.predator.diffusion": 5}),
    "half a wave": (PAIR, {"domain": "{size: [8], cells: [30]}"}),
    "between walls": (PAIR, WALLS),
    "on a slope": (PAIR, {"model.parameters.b": "0.03 + x/2000"}),
    "in half of the habitat": (PAIR, {"species.predator.diffusion": "2 + 18*(x > 50)", "model.parameters.b":
                                      "0.05 + x/1e4"}),
    "in a disk with a lethal rim": (PAIR, WALLS | {
        "domain": "{size: [50, 50], cells: [40, 40], inside: (x - 25)^2 + (y - 25)^2 < 24^2}", "time.end": 1500}),
}
UNDECIDED = {
    "front in a neck": (SINGLE, BISTABLE | NECK),
    "front in a neck, with a lethal end": (SINGLE, BISTABLE | NECK | {
        "species.u.boundary": "{all: neumann, x_min: dirichlet}", "model.reactions.u": "u*(1 - u)*(u - 0.45)"}),
    "front between two cells": (SINGLE, {"model.reactions.u": "u*(1 - u)*(u - 0.4 - x/1000)",
                                         "species.u.initial": "x < 20", "species.u.diffusion": 1e-6}),
    "frozen start": (SINGLE, {"model.reactions.u": 0, "species.u.diffusion": 0, "species.u.initial": "2 + cos(x)"}),
    "immobile and half sown": (SINGLE, {"model.reactions.u": "u*(1 + x/40 - u)", "species.u.diffusion": 0,
                                        "species.u.initial": "x < 20"}),
}


def outcome(text, sets, **options):
    found = answer("run", write(text), "--overwrite", sets=sets, **options)["outcome"]
    assert found["label"] == "stationary-pattern"
    return found


@pytest.mark.parametrize("origin, case", [
    pytest.param(origin, case, id=name) for origin, cases in
    [("follows-habitat", FOLLOWING), ("self-organised", SELF_ORGANISED), ("undecided", UNDECIDED)]
    for name, case in cases.items()])
def test_the_origin_of_a_pattern(origin, case):
    found = outcome(*case)
    assert found["origin"] == origin, found["origin_reason"]


def test_waves_that_a_map_forces_are_not_taken_for_turings():
    """The equilibria are Turing unstable, but the habitat is too short for the shortest ripple that grows."""
    found = outcome(PAIR, {"model.parameters.alpha": "1 + 0.2*cos(pi*x)",
                           "domain": "{size: [4], cells: [40]}", "time.end": 500})
    assert found["origin"] != "self-organised"


@pytest.mark.parametrize("case", [SELF_ORGANISED["between walls"], FOLLOWING["even patches"]], ids=["waves", "patches"])
def test_the_ranks_make_no_difference(case):
    one, two = outcome(*case), outcome(*case, ranks=2)
    assert (one["origin"], one["origin_reason"]) == (two["origin"], two["origin_reason"])


def test_the_origin_is_printed_and_tabled():
    assert "It only follows the habitat" in " ".join(
        ecotone("run", write(SINGLE), sets={"species.u.boundary": "dirichlet"}).stdout.split())
    ecotone("sweep", write(PAIR + "sweep: {task: run, vary: {species.predator.diffusion: [2, 20]}}"), "--output", "map")
    assert [row["origin"] for row in table("map/sweep.csv")] == ["", "self-organised"]
