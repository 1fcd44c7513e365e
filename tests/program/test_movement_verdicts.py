"""Verdicts with movement, against collocation, closed forms and their own simulations."""
import os

import numpy as np
import pytest
import scipy.linalg
from collocation import Line, logistic_state
from harness import answer, ecotone, table
from moving import box, custom, invasion, stored

BEDDINGTON = {"name": "beddington-deangelis", "parameters": dict(A=2, B=1, C=0.5, D=0.3, E=1)}
FIRST_SEED = int(os.environ.get("ECOTONE_SEED", 0))


def rightmost(matrix):
    values = scipy.linalg.eigvals(matrix)
    return values[abs(values.imag) < 1e-9].real.max()


class RandomRiver:
    """Prey with biased movement in a habitat with one edge, and predators that follow or flee them."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.length = random.uniform(4, 9)
        self.edge = self.length * random.uniform(0.25, 0.75)
        self.cells = int(random.integers(30, 200))
        self.growth = [random.uniform(0.9, 1.6), random.uniform(0.3, 1.2)]
        self.spread = random.uniform(0.2, 1.2, 2)
        self.liking, self.speeds = random.uniform(0.3, 3), random.uniform(-0.4, 0.4, 2)
        self.by_motility, self.chi = random.random() < 0.5, random.uniform(-2, 3)
        self.betas = [[random.choice([None, None, 0, 0.3, 1]) for _ in range(2)], [None, random.choice([None, 1])]]

    def step(self, values):
        return f"if(x < {self.edge}, {values[0]}, {values[1]})"

    def experiment(self):
        walls = [{face: "no-flux" if beta is None else {"beta": beta} for face, beta in zip(["x_min", "x_max"], pair)}
                 for pair in self.betas]
        prey = ({"motility": self.step(self.spread)} if self.by_motility
                else {"diffusion": self.step(self.spread), "preference": self.step([self.liking, 1])})
        return custom({"u": f"u*({self.step(self.growth)} - u - v)", "v": "v*(u/(1 + u) - 0.3 - v)"},
                      box(self.length, self.cells),
                      {"u": prey | {"velocity": [float(self.speeds[0])], "boundary": walls[0]},
                       "v": {"diffusion": 0.7, "velocity": [float(self.speeds[1])], "taxis": {"u": self.chi},
                             "boundary": walls[1]}})

    def rates(self, degree):
        """The prey's into the empty habitat, and the predator's into the prey."""
        line = Line([0, self.edge, self.length], degree)
        growth, spread = (np.where(line.x < self.edge, *pair) for pair in (self.growth, self.spread))
        terms = {"motility": spread} if self.by_motility else {
            "diffusion": spread, "preference": np.where(line.x < self.edge, self.liking, 1)}
        prey, extension = line.movement(self.betas[0], drift=self.speeds[0], **terms)
        first = rightmost(prey + np.diag(growth[line.inner]))
        if first < 0.05:
            return first, None
        u = extension @ logistic_state(prey, growth[line.inner], 1, above=30)
        # Taxis up u is a preference for exp(chi u/d), which says what happens where u jumps.
        predator, _ = line.movement(self.betas[1], 0.7, np.exp(self.chi * u / 0.7), drift=self.speeds[1])
        return first, rightmost(predator + np.diag((u / (1 + u) - 0.3)[line.inner]))


@pytest.mark.parametrize("seed", [*range(FIRST_SEED, FIRST_SEED + int(os.environ.get("ECOTONE_CASES", 10))), 152])
def test_error_bars_cover_the_rates_by_collocation(seed):
    river = RandomRiver(seed)
    analysis = answer("analyze", stored(river.experiment()))
    for names, truth, check in zip([["u"], ["v", "u"]], river.rates(40), river.rates(32)):
        if truth is not None:
            rate = invasion(analysis, *names)
            assert abs(rate["sigma"] - truth) <= rate["error"] + abs(truth - check) and rate["error"] < 5e-3


@pytest.mark.parametrize("speed", [3, 30, 300, 3000])
@pytest.mark.parametrize("cells", [[50], [24, 20]])
def test_the_error_bar_holds_at_any_peclet_number(speed, cells):
    section = {"velocity": [0.6 * speed, 0.8 * speed] if len(cells) == 2 else [speed], "boundary": "dirichlet"}
    found = answer("eigen", stored({"domain": box([1] * len(cells), cells), "eigen": section}))
    error = np.inf if found["sigma1_error"] is None else found["sigma1_error"]
    assert abs(found["sigma1"] - (1 - speed**2 / 4 - len(cells) * np.pi**2)) <= error
    assert any("Peclet" in note for note in found["notes"]) == (speed > 30)
    assert found["lambda1"] is None and (error < 1e-2 * speed**2 or speed > 30)


def test_further_eigenvalues_and_a_disk_in_a_wind():
    found = answer("eigen", stored({"domain": box(1, 100), "eigen": {
        "velocity": [20], "boundary": "dirichlet", "count": 3}}))
    assert found["spectrum"] == pytest.approx(-99 - np.pi**2 * np.array([1, 4, 9]), rel=1e-6)
    disk = answer("eigen", stored({"domain": box([2, 2], [40, 40], inside="(x - 1)^2 + (y - 1)^2 < 1"), "eigen": {
        "velocity": [3, "1"], "boundary": "dirichlet"}}), ranks=2)
    assert abs(disk["sigma1"] - (1 - 2.5 - 5.78318596)) <= disk["sigma1_error"] < 0.01


def test_a_large_grid_in_space_is_solved_by_multigrid():
    found = answer("eigen", stored({"domain": box([1, 1, 1], [32, 32, 32]), "eigen": {
        "velocity": [2, -4, 4], "boundary": "dirichlet"}}))
    assert abs(found["sigma1"] - (1 - 9 - 3 * np.pi**2)) <= found["sigma1_error"] < 0.1


def dispersion(jacobian, matrix, mu):
    return max(np.linalg.eigvals(np.array(jacobian) - mu * np.array(matrix)), key=lambda value: value.real)


def test_taxis_can_make_travelling_ripples_grow_and_a_run_agrees():
    """u flees what it makes at second hand, which acts with a lag."""
    experiment = custom({"u": "0.1*u*(1 - u)", "v": "u - v", "w": "v - w"}, box(10, 100), {
        "u": {"diffusion": 1, "taxis": {"w": -60}}, "v": {"diffusion": 0.1}, "w": {"diffusion": 0.1}},
        time={"end": 10})
    turing = answer("analyze", stored(experiment))["turing"]
    rates = [dispersion([[-0.1, 0, 0], [1, -1, 0], [0, 1, -1]], [[1, 0, 60], [0, 0.1, 0], [0, 0, 0.1]],
                        (k * np.pi / 10) ** 2) for k in range(1, 40)]
    fastest = max(rates, key=lambda value: value.real)
    assert turing["verdict"] == "unstable" and len(turing["modes"]) == sum(rate.real > 0 for rate in rates)
    assert turing["growth_rate"] == pytest.approx(fastest.real)
    assert turing["fastest_mode"]["frequency"] == pytest.approx(abs(fastest.imag)) and abs(fastest.imag) > 1
    checks = {one["name"].split(" (")[0]: one["status"] for one in answer("verify", stored(experiment))["checks"]}
    assert checks["growth rate of Turing mode"] == checks["Turing instability"] == "agrees"


@pytest.mark.parametrize("speed, ranks", [(1, 1), (1.6, 1), (4, 2)])
def test_a_current_washes_out_swings_however_long_the_river(speed, ranks):
    """The Brusselator's swings grow at 1/2 in still water. Far downstream they are huge before they are gone."""
    species = {name: {"diffusion": 1, "velocity": [speed], "boundary": {"type": "dirichlet", "value": level}}
               for name, level in {"u": 1, "v": 3}.items()}
    river = custom({"u": "1 - 4*u + u^2*v", "v": "3*u - u^2*v"}, box(100, 400), species)
    state = answer("analyze", stored(river), ranks=ranks)["steady_state"]
    assert abs(state["eigenvalues"][0][0] - (0.5 - speed**2 / 4 - (np.pi / 100) ** 2)) <= state["error"] < 0.05


def test_degenerate_residents_leave_bad_habitat_empty_and_are_invaded():
    experiment = custom({"u": "u*(if(x < 3, 1, -1) - u - v)", "v": "v*(u - 0.2 - v)"}, box(10, 100), {
        "u": {"diffusion": "u", "boundary": "dirichlet"}, "v": {"diffusion": 0.3, "taxis": {"u": 1}}})
    assert answer("analyze", stored(experiment))["permanence"]["verdict"] == "permanent"
    checks = {one["name"]: one["status"] for one in answer("verify", stored(experiment))["checks"]}
    assert checks["rate of v invading u"] == "agrees"


def with_predator(terms, dimension=1, **others):
    return {"model": BEDDINGTON, "domain": box([10] * dimension, [40 if dimension == 1 else 8] * dimension),
            "species": {"prey": {"diffusion": 1} | others, "predator": {"diffusion": 0.5} | terms}}


def test_an_ill_posed_equilibrium_has_no_turing_verdict():
    turing = answer("analyze", stored(with_predator({"cross_diffusion": {"prey": 2}},
                                                    cross_diffusion={"predator": 2})))["turing"]
    assert turing["verdict"] == "undecided" and "ill-posed" in turing["reason"]


@pytest.mark.parametrize("experiment, verdict, words", [
    (with_predator({"taxis": {"prey": 3}}, 2), "permanent", "grows when it is rare"),
    (with_predator({"taxis": {"prey": 3}}, taxis={"predator": -1}), "undecided", "each move by the other's gradient"),
    (with_predator({"diffusion": "0.5 - predator"}), "undecided", "not shown to stay positive"),
    (with_predator({"cross_diffusion": {"prey": 0.1}}), "not-applicable", "cross_diffusion moves predator"),
    (with_predator({"velocity": [0.8], "boundary": {"x_max": "dirichlet"}}), "not-permanent", "cannot invade"),
    (with_predator({"taxis": {"prey": 3}, "boundary": "neumann"}, boundary={"beta": 0.5}), "undecided",
     "predator may grow without bound"),
    (with_predator({"diffusion": "1 + sin(t)"}), "not-applicable", "depend on time"),
    (custom({"u": "u*(1 - u)", "v": "v*(u - v)"}, box([5, 5, 5], [4, 4, 4]),
            {"u": {"diffusion": 1}, "v": {"diffusion": 1, "taxis": {"u": 1}}}), "permanent", "rare"),
    (custom({"u": "u*(1 - u - v)", "v": "v*(u - 0.5)"}, box([5, 5, 5], [4, 4, 4]),
            {"u": {"diffusion": 1}, "v": {"diffusion": 1, "taxis": {"u": 1}}}), "undecided", "in 3D")])
def test_permanence_claims_no_more_than_is_established(experiment, verdict, words):
    permanence = answer("analyze", stored(experiment))["permanence"]
    assert permanence["verdict"] == verdict and words in permanence["reason"]


def test_criteria_that_assume_plain_diffusion_do_not_apply():
    plain = {one["name"]: one for one in answer("analyze", stored(with_predator({})))["criteria"]}
    analysis = answer("analyze", stored(with_predator({"taxis": {"prey": 3}})))
    moving = {one["name"]: one for one in analysis["criteria"]}
    for name in ["both invasion rates are positive", "(3.5) with no-flux walls", "E > (B+1) D"]:
        assert plain[name]["status"] == "holds" and moving[name]["status"] == "not-applicable"
        assert "species.predator.taxis" in moving[name]["conclusion"]
    assert moving["0 < u* < 1"]["status"] == "holds" and "Cantrell" not in analysis["permanence"]["basis"]


def test_a_patch_that_a_zone_leaves_out_is_not_permanent():
    experiment = with_predator({"inside": "x > 5"})
    experiment["domain"]["inside"] = "x < 3 or x > 4"
    patches = answer("analyze", stored(experiment))["patches"]
    assert [one["verdict"] for one in patches] == ["permanent", "not-permanent"]
    assert "zone of predator" in patches[1]["reason"]


RIVER = with_predator({"taxis": {"prey": 1.5}, "velocity": [0.1], "inside": "x > 2.3"},
                      velocity=[0.2], preference="1 + x/5", boundary={"x_max": "dirichlet"})


def test_verify_bears_out_the_rates_and_the_steady_state():
    checks = answer("verify", stored(RIVER))["checks"]
    assert [one["status"] for one in checks] == ["agrees"] * len(checks) and len(checks) >= 5


def test_ranks_agree_and_sensitivity_and_sweeps_take_the_new_keys():
    rate = invasion(answer("analyze", stored(RIVER), "--sensitivity"), "predator", "prey")
    assert invasion(answer("analyze", stored(RIVER), ranks=3), "predator", "prey")["sigma"] == pytest.approx(
        rate["sigma"], abs=1e-9)
    for key, value in {"species.predator.taxis.prey": 1.5, "species.prey.velocity.0": 0.2}.items():
        swept = RIVER | {"sweep": {"task": "analyze", "vary": {key: [value - 0.01, value + 0.01]}}}
        ecotone("sweep", stored(swept), "--output", "out", "--overwrite")
        below, above = (float(row["sigma_predator_into_prey"]) for row in table("out/sweep.csv"))
        assert rate["sensitivity"][key] == pytest.approx((above - below) / 0.02, rel=1e-3)


def test_threshold_varies_the_size_of_a_zone():
    """Prey persist in a reserve of length s, behind a lethal rim, if s > pi/2."""
    reserve = custom({"u": "u*(1 - u)"}, box(5, 50), {"u": {
        "diffusion": 1, "inside": "x < s", "boundary": {"edge": "dirichlet"}}}, define={"s": 1})
    [threshold] = answer("threshold", stored(reserve), "--vary", "define.s", "--between", 0.5, 4)["thresholds"]
    assert abs(threshold["value"] - np.pi / 2) <= threshold["error"] < 1e-4
