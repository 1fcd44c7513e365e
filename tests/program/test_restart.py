"""Checkpoints, signals and kills."""
import json
import os
import random
import shutil
import signal
import subprocess
import xml.etree.ElementTree as xml
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import (BUILD, CONFIGS, ROOT, TURING, answer, as_paraview_reads, assert_same_results, complaint, contents,
                     ecotone, frame, frames, start, table, wait_for, write)

ENDLESS = {"time.end": 1e7, "output.every": 1000}


def has_begun():
    return Path("out/fields.xdmf").exists()


@pytest.mark.parametrize("name, ranks", [("SIGTERM", 1), ("SIGINT", 1), ("SIGUSR1", 1), ("SIGUSR1", 2)])
def test_a_signal_stops_the_run_with_a_checkpoint(name, ranks):
    process = start("run", write(TURING), sets=ENDLESS, ranks=ranks)
    wait_for(has_begun)
    process.send_signal(getattr(signal, name))
    assert "continue with --restart" in process.communicate(timeout=60)[0] and process.returncode == 5
    stopped = json.loads(Path("out/summary.json").read_text())
    later = answer("run", "experiment.yaml", "--restart", "--max-seconds", 0, sets=ENDLESS, status=5)
    assert stopped["status"] == "stopped" and later["steps"] == stopped["steps"] + 1


def submit(*words):
    os.chmod(write('#!/bin/sh\necho "$@" >> requeued\n', "bin/scontrol"), 0o755)
    environment = os.environ | {"PATH": f"{Path('bin').resolve()}:{BUILD}:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    return subprocess.Popen(["bash", CONFIGS / "cluster/job.slurm", write(TURING), *words], env=environment)


def test_the_slurm_script_stops_in_time_and_requeues():
    job = submit("--set", "time.end=1e5")
    wait_for(has_begun)
    job.send_signal(signal.SIGUSR1)
    assert job.wait(60) == 5 and Path("requeued").read_text() == "requeue 7\n"


def test_a_job_that_can_make_no_progress_is_not_requeued():
    assert submit("--", "-ts_max_steps", "5").wait(60) == 5
    before = contents()
    assert submit("--", "-ts_max_steps", "5").wait(60) == 2 and contents() == before
    assert [submit("--", "-ts_max_time", "3").wait(60) for _ in range(2)] == [0, 0]
    assert Path("requeued").read_text() == "requeue 7\n"


@pytest.mark.parametrize("method", ["auto", "bdf"])
def test_petscs_end_time_is_met_exactly_and_can_be_extended(method):
    sets = {"time.method": method, "domain.cells": "[16, 12]"}
    ecotone("run", write(TURING), "--output", "whole", sets=sets | {"time.end": 3})
    summary = answer("run", "experiment.yaml", "--", "-ts_max_time", 3, sets=sets)
    assert (summary["status"], summary["time"]) == ("completed", 3)
    assert_same_results("whole", "out")
    assert answer("run", "experiment.yaml", "--restart", sets=sets)["time"] == 10
    assert answer("run", "experiment.yaml", "--restart", "--", "-ts_max_time", 11, sets=sets)["time"] == 11
    assert "-ts_max_time -1: the end time must be" in complaint("run", "experiment.yaml", "--", "-ts_max_time", -1)


@pytest.mark.parametrize("sets", [{}, {"domain.inside": "(x - 20)^2 + (y - 15)^2 < 200"},
                                  {"model.parameters.gamma": "0.5 + 0.2*(t > 3) + 0.1*sin(t)"}])
def test_a_run_in_many_pieces_and_on_other_ranks_is_the_unbroken_run(sets):
    ecotone("run", write(TURING), "--output", "whole", sets=sets)
    for ranks, steps in [(1, 3), (2, 31), (3, 47), (1, 60)]:
        ecotone("run", "experiment.yaml", "--restart", "--", "-ts_max_steps", steps, sets=sets, ranks=ranks, status=5)
    for _ in range(2):  # a finished run stays finished
        ecotone("run", "experiment.yaml", "--restart", sets=sets)
        assert_same_results("whole", "out")


@pytest.mark.parametrize("method", ["auto", "imex", "bdf", "rosenbrock", "explicit"])
def test_a_later_end_time_extends_the_run(method):
    sets = {"time.method": method, "domain.cells": "[16, 12]"}
    ecotone("run", write(TURING), "--output", "whole", sets=sets)
    ecotone("run", "experiment.yaml", sets=sets | {"time.end": 4})
    ecotone("run", "experiment.yaml", "--restart", sets=sets)
    assert [row["time"] for row in table("out/series.csv")] == ["0", "2", "4", "6", "8", "10"]
    np.testing.assert_allclose(frames()[-1]["prey"], frames("whole")[-1]["prey"], rtol=1e-3)


@pytest.mark.parametrize("key, value", [("model.parameters.gamma", 0.6), ("domain.cells.1", 41),
                                        ("species.prey.boundary", "dirichlet")])
def test_a_changed_experiment_is_refused_by_key(key, value):
    ecotone("run", write(TURING))
    assert f"{key} was" in complaint("run", "experiment.yaml", "--restart", sets={key: value})
    assert len(frames()) == 6


@pytest.mark.parametrize("damage", [lambda data: data[:len(data) // 2], lambda data: b"",
                                    lambda data: data[:40000] + bytes([data[40000] ^ 1]) + data[40001:]])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(damage):
    ecotone("run", write(TURING), "--output", "whole")
    for steps in [40, 60]:
        ecotone("run", "experiment.yaml", "--restart", "--", "-ts_max_steps", steps, status=5)
    newest = max(Path("out/checkpoints").glob("*.h5"))
    damaged = damage(newest.read_bytes())
    newest.write_bytes(damaged)
    done = ecotone("run", "experiment.yaml", "--restart", "--json", "--max-seconds", 0, status=5, ranks=2)
    assert f"{newest.name} is damaged" in done.stderr and json.loads(done.stdout)["steps"] == 41
    ecotone("run", "experiment.yaml", "--restart")
    assert_same_results("whole", "out")
    ecotone("run", "experiment.yaml", "--overwrite")
    assert Path(f"{newest}.damaged").read_bytes() == damaged


def test_a_second_damaged_checkpoint_does_not_replace_the_first():
    ecotone("run", write(TURING))
    for text in ["first", "second"]:
        write(text, "out/checkpoints/000000.h5")
        assert "so the run starts from t = 0" in ecotone("run", "experiment.yaml", "--restart").stderr
    assert [path.read_text() for path in sorted(Path("out/checkpoints").glob("*.damaged*"))] == ["first", "second"]


def test_a_checkpoint_of_a_later_format_is_not_taken_for_damaged():
    ecotone("run", write(TURING))
    with h5py.File("out/checkpoints/000000.h5", "w") as file:
        file.attrs["format_version"] = 2
    before = contents()
    assert "use a newer release" in complaint("run", "experiment.yaml", "--restart") and contents() == before


def test_a_whole_checkpoint_is_not_given_up_for_a_lost_series():
    ecotone("run", write(TURING), "--output", "whole")
    ecotone("run", "experiment.yaml", "--", "-ts_max_steps", 9, status=5)
    early = Path("out/series.csv").read_bytes()
    ecotone("run", "experiment.yaml", "--restart")
    Path("out/series.csv").unlink()
    before = contents()
    assert "series.csv is missing" in complaint("run", "experiment.yaml", "--restart", status=4)
    assert contents() == before
    Path("out/series.csv").write_bytes(early)
    assert answer("run", "experiment.yaml", "--restart", "--max-seconds", 0, status=5)["steps"] == 10
    assert Path("out/checkpoints/000001.h5.unused").read_bytes() == before["checkpoints/000001.h5"]
    ecotone("run", "experiment.yaml", "--restart")
    assert_same_results("whole", "out")


@pytest.mark.parametrize("loss", [None, lambda data: b"", lambda data: data[:data.index(b"fields/000001") + 9],
                                  lambda data: data[:50].ljust(len(data), b"\0")])
def test_a_restart_needs_no_list_of_its_files(loss):
    ecotone("run", write(TURING), "--output", "whole")
    ecotone("run", "experiment.yaml", "--", "-ts_max_steps", 60, status=5)
    listed = Path("out/.ecotone-run")
    listed.write_bytes(loss(listed.read_bytes())) if loss else listed.unlink()
    write("mine", "out/fields/notes.txt")
    assert "seed was" in complaint("run", "experiment.yaml", "--restart", sets={"seed": 2})
    assert answer("run", "experiment.yaml", "--restart", "--max-seconds", 0, status=5)["steps"] == 61
    ecotone("run", "experiment.yaml", "--restart")
    assert_same_results("whole", "out")
    ecotone("run", "experiment.yaml", "--overwrite", sets={"time.end": 2})
    assert sorted(os.listdir("out/fields")) == ["000000.h5", "000001.h5", "notes.txt"]


def test_a_restart_does_not_take_over_other_peoples_files():
    write("mine", "out/checkpoints/000000.h5")
    assert "did not write it" in complaint("run", write(TURING), "--restart")
    assert contents() == {"checkpoints/000000.h5": b"mine"}


def test_two_runs_cannot_share_a_directory_and_a_killed_one_frees_it():
    first = start("run", write(TURING), sets=ENDLESS)
    try:
        wait_for(has_begun)
        for flag in ["--restart", "--overwrite"]:
            assert "is in use" in complaint("run", "experiment.yaml", flag, sets=ENDLESS, status=4)
    finally:
        first.kill()
        first.communicate()
    assert answer("run", "experiment.yaml", "--restart")["status"] == "completed"


def assert_listed_files_are_whole():
    for item in xml.parse("out/fields.xdmf").iterfind(".//Attribute/DataItem"):
        name, dataset = item.text.split(":/")
        assert frame(Path("out") / name)[dataset].min() > 0
    for entry in xml.parse("out/fields.pvd").iter("DataSet"):
        for piece in xml.parse(Path("out") / entry.get("file")).iter("Piece"):
            xml.parse(Path("out/fields") / piece.get("Source"))


def test_twenty_kills_at_random_moments_lose_nothing():
    sets = {"time.end": 800, "output.every": 4, "output.formats": "[hdf5, vtk]", "domain.cells": "[16, 12]"}
    ecotone("run", write(TURING), "--output", "whole", sets=sets, ranks=2)
    chance = random.Random(5)
    for kill in range(20):
        process = start("run", "experiment.yaml", "--restart", sets=sets | {"checkpoint.every_seconds": 0.01}, ranks=2)
        wait_for(Path(f"out/fields/{8 * kill + chance.randint(2, 8):06}.h5").exists)
        ranks = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        for _ in range(chance.randrange(60000)):  # up to about a frame's time
            pass
        for rank in ranks:
            os.kill(int(rank), signal.SIGKILL)
        process.terminate()
        process.communicate()
        assert process.returncode != 0 and len(ranks) == 2
        assert_listed_files_are_whole()
        if kill == 1:
            shutil.copytree("out", "killed")
    for readers in as_paraview_reads("killed/fields.xdmf", "killed/fields.pvd"):
        assert all(len(seen) >= 2 and min(seen[-1]["values"]["prey"]) > 0 for seen in readers.values())
    ecotone("run", "experiment.yaml", "--restart", sets=sets, ranks=2)
    assert_same_results("whole", "out")


def test_results_of_format_version_1_open_and_continue():
    shutil.copytree(ROOT / "tests/data/version-1", "out")
    stored = frames()
    assert [float(one["time"]) for one in stored] == [0, 0.5]
    ecotone("report", "out")
    assert answer("run", "out/experiment.yaml", "--restart", "--max-seconds", 0, status=5)["steps"] == 46
    ecotone("run", "out/experiment.yaml", "--restart")
    np.testing.assert_equal(frames()[:2], stored)
    ecotone("run", "out/experiment.yaml", "--output", "fresh")
    np.testing.assert_allclose(frames()[-1]["prey"], frames("fresh")[-1]["prey"], rtol=1e-4)
