"""The command `continue`: its starts, files, limits and stops."""
import json
import signal
from pathlib import Path

import pytest
from diagrams import LESLIE_GOWER, RATIO, P, branches, diagram, one_species, points_at, special
from harness import answer, complaint, ecotone, frame, start, table, wait_for, write
from pytest import approx


def starting_from(path, species=("prey", "predator")):
    return {f"species.{name}.initial": f"{{file: {path}}}" for name in species}


def test_the_files_hold_the_diagram_and_a_run_stays_on_a_frame():
    result = diagram(LESLIE_GOWER, RATIO, 4, 9, "--at", 8, "--output", "out")
    stored = json.loads(Path("out/branches.json").read_text())
    assert stored["branches"] == result["branches"] and stored["special"] == result["special"]
    points = [point for branch in result["branches"] for point in branch["points"]]
    rows = table("out/branches.csv")
    assert [(float(row["value"]), float(row["prey_max"]), row["frame"]) for row in rows] == [
        (point["value"], point["max"]["prey"], point.get("frame", "")) for point in points]
    assert [row["special"] for row in rows if row["special"]] == [one["kind"] for one in result["special"]]
    assert all(Path("out", one["frame"]).exists() for one in result["special"])
    assert all(sum(point["value"] == 8 for point in branch["points"]) == 1 for branch in result["branches"])

    [point] = points_at(result, 8, "steady")
    summary = answer("run", "experiment.yaml", "--output", "run",
                     sets=starting_from("out/" + point["frame"]) | {"time.end": 50})
    assert summary["final"]["prey"]["max"] == approx(point["max"]["prey"], rel=1e-7)
    assert "--overwrite" in complaint("continue", "experiment.yaml", "--vary", RATIO, "--between", 4, 9, "-o", "out")


def test_the_frame_of_an_ode_starts_a_run():
    result = diagram(one_species("p - u"), P, 0.5, 2, "--at", 1, "--output", "out")
    [point] = points_at(result, 1, "uniform")
    summary = answer("run", "experiment.yaml", "--output", "run",
                     sets=starting_from("out/" + point["frame"], ["u"]) | {"time.end": 0.01})
    assert summary["final"]["u"]["mean"] == approx(1)


def test_it_starts_from_the_end_of_a_run_and_finds_the_branch_that_the_pattern_leaves():
    final = answer("run", write(LESLIE_GOWER), "--output", "run", sets={
        "species.prey.initial": "0.17 + 0.01*cos(pi*x/8)", "species.predator.initial": 0.2, "time.end": 400,
        "output.every": 400})["final"]
    result = diagram(LESLIE_GOWER, RATIO, 4, 9, "--at", 8, sets=starting_from("run/fields/000001.h5"))
    assert [branch["kind"] for branch in result["branches"]] == ["steady", "uniform"]
    [point] = points_at(result, 8, "steady")
    assert point["mean"]["prey"] == approx(final["prey"]["mean"], rel=1e-5)
    assert [one["kind"] for one in result["special"]] == ["turing"]


def test_a_frame_that_is_an_input_is_not_overwritten():
    [point] = points_at(diagram(LESLIE_GOWER, RATIO, 4, 8, "--at", 8, "--output", "out"), 8, "steady")
    assert "is an input" in complaint("continue", "experiment.yaml", "--vary", RATIO, "--between", 4, 9, "-o", "out",
                                      "--overwrite", sets=starting_from("out/" + point["frame"]))


@pytest.mark.parametrize("domain", ["{size: [8], cells: [20]}", "{size: [8, 8], cells: [6, 6]}"])
def test_ranks_agree(domain):
    one, two = (diagram(LESLIE_GOWER, RATIO, 4.5, 5.2, "--at", 5.2, "--max-depth", 1, "--output", f"out{ranks}",
                        ranks=ranks, sets={"domain": domain}) for ranks in [1, 2])
    assert [(a["kind"], a["value"]) for a in one["special"]] == [
        (b["kind"], approx(b["value"], abs=1e-6)) for b in two["special"]]
    assert points_at(one, 5.2, "steady")
    for a, b in zip(points_at(one, 5.2, "steady"), points_at(two, 5.2, "steady"), strict=True):
        assert a["leading"] == approx(b["leading"], abs=1e-6)
        assert frame("out1/" + a["frame"])["prey"] == approx(frame("out2/" + b["frame"])["prey"], abs=1e-8)


def test_each_limit_says_that_it_was_reached():
    for flag, limit in [("--max-depth", 0), ("--max-branches", 4)]:
        result = diagram(LESLIE_GOWER, RATIO, 4, 9, flag, limit)
        assert branches(result, "steady") == [] and len(special(result, "turing")) == 1
        assert flag in " ".join(result["notes"])
    branch = diagram(one_species("p - u"), P, 1, 2, "--max-points", 5)["branches"][0]
    assert len(branch["points"]) == 5 and "--max-points" in branch["end"]


def test_a_signal_keeps_what_was_found():
    job = start("continue", write(LESLIE_GOWER), "--vary", RATIO, "--between", 4, 20, "--output", "out",
                sets={"domain": "{size: [30, 20], cells: [60, 40]}"})
    wait_for(Path("out/branches/000000.h5").exists)
    job.send_signal(signal.SIGTERM)
    assert "Stopped early" in job.communicate(timeout=60)[0] and job.returncode == 5
    stored = json.loads(Path("out/branches.json").read_text())
    assert stored["status"] == "stopped" and "signal" in stored["notes"][-1] and special(stored, "turing")
    assert len(table("out/branches.csv")) == sum(len(branch["points"]) for branch in stored["branches"])


def test_a_branch_that_fails_keeps_its_points_and_the_others():
    result = diagram(one_species("u*(1 + (p > 1.5) - u)"), P, 1, 2)
    failed = [branch for branch in result["branches"] if branch["failed"]]
    assert [{point["mean"]["u"] for point in branch["points"]} for branch in failed] == [{1}, {2}]
    assert all("could not be followed beyond 1.5" in branch["end"].replace("1.4999999", "1.5") for branch in failed)
    assert len(result["branches"]) == 3


@pytest.mark.parametrize("words, cause", [
    (["--vary", RATIO, "--between", 9, 4], "the lower first"),
    (["--vary", RATIO, "--between", -1, 4], "negative"),
    (["--vary", RATIO, "--between", 4, 9, "--at", 10], "outside the range"),
    (["--vary", "domain.cells.0", "--between", 4, 9], "domain.cells.0"),
    (["--vary", "model.parameters.alpah", "--between", 1, 2], "alpha"),
    (["--vary", RATIO, "--between", 4, 9, "--max-points", 0], "--max-points"),
    (["--vary", RATIO, "--between", 4, 9, "--set", "model.parameters.b=0.1 + 0.01*sin(t)"], "time")])
def test_bad_input_is_refused_before_anything_is_written(words, cause):
    assert cause in complaint("continue", write(LESLIE_GOWER), "--output", "out", *words)
    assert not Path("out").exists()


def test_no_state_at_all_is_a_failure():
    assert "no steady state" in ecotone("continue", write(one_species("p + u^2")), "--vary", P, "--between", 1, 2,
                                        status=3).stderr
