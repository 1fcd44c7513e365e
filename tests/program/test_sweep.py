"""Sweeps, and the labels of how runs end."""
import json
import math
import signal
from pathlib import Path

import pytest
from harness import CONFIGS, TURING, answer, complaint, ecotone, start, table, wait_for, write

LINE = {"domain": "{size: [50], cells: [100]}"}
RUNS = TURING + "sweep: {task: run, vary: {species.predator.diffusion: [40, -1, 2], seed: [1, 2]}}"


def test_the_turing_boundary_is_where_the_closed_form_puts_it():
    ecotone("sweep", CONFIGS / "sweeps/turing-map.yaml", "--output", "out", ranks=2)
    u, v = 1 / 6, 13 / 60
    crowding = 0.05 + u + 0.2 * v
    j11, j12 = -u + u * v / crowding**2, -u * (0.05 + u) / crowding**2
    rows, verdicts = table("out/sweep.csv"), []
    for row in rows:
        gamma, ratio = float(row["model.parameters.gamma"]), float(row["species.predator.diffusion"])
        if gamma < j11:
            assert (row["stability"], row["turing"]) == ("unstable", "not-applicable")
            continue
        critical = ((math.sqrt(-gamma * (j11 + j12)) + math.sqrt(-gamma * j12)) / j11)**2
        assert float(row["critical_diffusion_ratio"]) == pytest.approx(critical, rel=1e-8)
        if not critical < ratio < 1.001 * critical:  # there the band may fall between the domain's modes
            verdicts.append(row["turing"])
            assert row["turing"] == ("unstable" if ratio > critical else "stable")
    assert len(rows) == 10000 and min(verdicts.count("stable"), verdicts.count("unstable")) > 2000


def test_the_table_is_the_same_on_any_ranks_and_a_failure_is_a_row():
    summary = answer("sweep", write(RUNS), "--output", "one")
    assert (summary["finished"], summary["failed"]) == (6, 2)
    rows = table("one/sweep.csv")
    assert [row["status"] for row in rows] == ["ok", "ok", "failed", "failed", "ok", "ok"]
    assert "must not be negative" in rows[2]["reason"]
    assert float(rows[1]["prey_max"]) == pytest.approx(answer("run", "experiment.yaml", sets={
        "species.predator.diffusion": 40, "seed": 2})["final"]["prey"]["max"], rel=1e-9)
    for ranks, share in [(3, 1), (4, 2)]:
        ecotone("sweep", "experiment.yaml", "--output", "many", "--overwrite", "--ranks-per-case", share, ranks=ranks)
        assert Path("many/sweep.csv").read_bytes() == Path("one/sweep.csv").read_bytes()


def test_a_killed_sweep_skips_its_finished_cases():
    sets = {"sweep.vary.seed": "{from: 1, to: 30, count: 30}"}
    ecotone("sweep", write(RUNS), "--output", "whole", sets=sets)
    process = start("sweep", "experiment.yaml", sets=sets)
    wait_for(lambda: len(journal(0)) > 3)
    process.kill()
    process.communicate()
    assert 3 <= answer("sweep", "experiment.yaml", "--restart", sets=sets, ranks=2)["skipped"] < 90
    assert Path("out/sweep.csv").read_bytes() == Path("whole/sweep.csv").read_bytes()
    assert "time.end was 10" in complaint("sweep", "experiment.yaml", "--restart", sets=sets | {"time.end": 11})


@pytest.fixture
def tcp_alone(monkeypatch):
    """As between nodes on which Open MPI has no one-sided component."""
    for name, value in {"btl": "self,tcp", "btl_tcp_if_include": "lo", "osc": "^ucx,pt2pt,sm"}.items():
        monkeypatch.setenv(f"OMPI_MCA_{name}", value)


def journal(group):
    path = Path(f"out/.journal/{group}.jsonl")
    return [json.loads(line)[0] for line in path.read_text().split("\n")[:-1] if line] if path.exists() else []


@pytest.mark.parametrize("ranks, share", [(2, 1), (4, 2)])
def test_over_tcp_each_case_is_done_once(tcp_alone, ranks, share):
    sets = {"sweep": "{vary: {model.parameters.gamma: {from: 0.3, to: 0.9, count: 200}}}"}
    ecotone("sweep", write(TURING), "--output", "one", sets=sets)
    ecotone("sweep", "experiment.yaml", "--ranks-per-case", share, sets=sets, ranks=ranks)
    assert sorted(journal(0) + journal(1)) == list(range(200))
    assert Path("out/sweep.csv").read_bytes() == Path("one/sweep.csv").read_bytes()


@pytest.mark.parametrize("busy", [0, 1])
def test_over_tcp_an_endless_case_holds_up_no_other(tcp_alone, busy):
    ends = [1e8 if number == busy else 1 for number in range(6)]
    process = start("sweep", write(TURING), ranks=2,
                    sets={"output": "{}", "sweep": f"{{task: run, vary: {{time.end: {ends}}}}}"})
    try:
        wait_for(lambda: len(journal(1 - busy)) == 5)
    finally:
        process.send_signal(signal.SIGUSR1)
        process.communicate(timeout=60)
    assert process.returncode == 5 and len(table("out/sweep.csv")) == 5


def test_a_sweep_goes_on_without_its_list_and_does_again_what_is_spoilt():
    ecotone("sweep", write(RUNS))
    whole, path = Path("out/sweep.csv").read_bytes(), Path("out/.journal/0.jsonl")
    Path("out/.ecotone-sweep").unlink()
    path.write_text(path.read_text()[:-20] + '\n[5, 7]\n[6, [["status", "ok"]]]\n')
    assert "time.end was 10" in complaint("sweep", "experiment.yaml", "--restart", sets={"time.end": 11})
    assert answer("sweep", "experiment.yaml", "--restart")["skipped"] == 5
    assert Path("out/sweep.csv").read_bytes() == whole
    write("", "out/.journal/identity")
    assert "identity is missing or damaged" in complaint("sweep", "experiment.yaml", "--restart", status=4)


def test_petscs_end_time_ends_each_case():
    ecotone("sweep", write(RUNS), "--", "-ts_max_time", 3)
    assert [row["time"] for row in table("out/sweep.csv")] == ["3", "3", "", "", "3", "3"]
    assert "which the sweep varies" in complaint("sweep", "experiment.yaml", "--", "-ts_max_time", 3,
                                                 sets={"sweep.vary": "{time.end: [1, 2]}"})


def test_an_invader_of_several_resident_states_gets_its_least_rate():
    """Alone, u rests at 1 or at 3, where v grows at -s and s."""
    write("""{model: {name: custom, parameters: {s: 1},
                      reactions: {u: -u*(u - 1)*(u - 2)*(u - 3) - u*v, v: v*(s*(u - 2) - v)}},
              sweep: {vary: {model.parameters.s: [0.5, -0.25]}}}""")
    ecotone("sweep", "experiment.yaml")
    assert [float(row["sigma_v_into_u"]) for row in table("out/sweep.csv")] == pytest.approx([-0.5, -0.25])


def test_a_sweep_of_verifications():
    ecotone("sweep", CONFIGS / "papers/khellaf-hamri.yaml", "--output", "out",
            sets={"sweep": "{task: verify, vary: {model.parameters.a: [0.2, 0.4]}}"})
    assert [row["verification"] for row in table("out/sweep.csv")] == ["agrees", "agrees"]


def outcome(sets):
    return answer("run", write(TURING), "--overwrite", sets={"output": "{formats: []}"} | sets)["outcome"]


def beddington(parameters, end):
    return LINE | {"model": f"{{name: beddington-deangelis, parameters: {parameters}}}", "time.end": end,
                   "species.predator.diffusion": 1}


def test_extinction_names_the_species():
    found = outcome(beddington("{A: 2, B: 1, C: 0.5, D: 0.3, E: 0.4}", 200))  # E < (B + 1) D
    assert (found["label"], found["died_out"]) == ("extinction", ["predator"])


@pytest.mark.parametrize("end", [100, 150, 200, 300, 400, 600, 900])
def test_the_deep_trough_of_a_cycle_is_not_an_extinction(end):
    assert outcome(beddington("{A: 8, B: 3, C: 0, D: 0.04, E: 4}", end))["label"] != "extinction"


def test_a_trough_below_the_range_of_numbers_is_named():
    assert "would recover" in outcome(beddington("{A: 8, B: 3, C: 0, D: 0.002, E: 4}", 9000))["reason"]


def test_uniform_steady_state():
    assert outcome(beddington("{A: 2, B: 1, C: 0.5, D: 0.3, E: 1}", 200))["label"] == "uniform-steady"


def test_stationary_pattern_has_the_wavelength_that_was_sown():
    found = outcome(LINE | {"time.end": 1000, "species.prey.initial": "1/6 + 0.01*cos(5*pi*x/50)"})
    assert found["label"] == "stationary-pattern" and found["wavelength"] == pytest.approx(20, rel=0.02)


def test_uniform_cycle_has_the_period_of_the_ode():
    found = outcome(beddington("{A: 5, B: 5, C: 0.5, D: 0.5, E: 5}", 1000) | {"domain.size.0": 5})
    assert found["label"] == "uniform-cycle" and found["period"] == pytest.approx(18.29072401, rel=1e-3)


def test_a_forced_standing_wave_is_a_patterned_cycle():
    found = outcome(LINE | {"model": "{name: custom, reactions: {prey: 2 + sin(t)*(1 + x/99) - prey, predator: 0}}",
                            "time.end": 200})
    assert found["label"] == "patterned-cycle" and found["period"] == pytest.approx(2 * math.pi, rel=1e-3)


def test_the_chaotic_wake_of_an_invasion_is_irregular():
    assert outcome(beddington("{A: 2.5, B: 2.5, C: 0, D: 0.6, E: 5}", 3000) | {
        "domain": "{size: [1000], cells: [1000]}", "species.prey.initial": "6/35",
        "species.predator.initial": "116/245 + 1e-4*(x - 400)"})["label"] == "irregular"


def test_a_short_run_is_still_changing():
    assert outcome(LINE)["label"] == "still-changing"


def test_only_a_stable_state_stops_a_run():
    sets = LINE | {"time": "{end: 2000, stop_at_steady: true}", "species.prey.initial": "equilibrium + 1e-13*noise",
                   "species.predator.initial": "equilibrium"}
    stable = answer("run", write(TURING), sets=sets | {"species.predator.diffusion": 2})
    assert stable["time"] < 100 and stable["outcome"]["label"] == "uniform-steady"
    assert outcome(sets)["label"] == "stationary-pattern"
