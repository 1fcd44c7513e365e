"""The run command: its files, its messages and its exit statuses."""
import json
import os
import pty
import resource
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import (PROGRAM, TURING, answer, assert_same_results, command, complaint, ecotone, frame, frames, table,
                     write)


def test_frames_fall_on_the_asked_times_and_the_files_agree():
    summary = answer("run", write(TURING), sets={"time.end": 0.35, "output.every": 0.1}, ranks=2)
    stored, rows = frames(), table("out/series.csv")
    assert [float(one["time"]) for one in stored] == [float(row["time"]) for row in rows] == [0, 0.1, 0.2, 0.3, 0.35]
    assert summary == json.loads(Path("out/summary.json").read_text())
    assert (summary["status"], summary["ranks"], summary["method"]) == ("completed", 2, "stabilized")
    assert summary["final"]["prey"]["mean"] == float(rows[-1]["prey_mean"]) == pytest.approx(stored[-1]["prey"].mean())
    with h5py.File("out/fields/000004.h5") as file:
        assert file.attrs["format_version"] == 1
        assert file["prey"].shape == (40, 48)
        assert file["prey"].dims[0][0][:] == pytest.approx((np.arange(40) + 0.5) * 0.75)


def test_the_resolved_experiment_repeats_the_run_and_a_frame_starts_another():
    ecotone("run", write(TURING), sets={"seed": 5})
    ecotone("run", "out/experiment.yaml", "--output", "again")
    assert_same_results("out", "again")
    ecotone("run", "experiment.yaml", "--output", "next", sets={"species.prey.initial": "{file: out/fields/000005.h5}"})
    np.testing.assert_array_equal(frames("next")[0]["prey"], frames()[-1]["prey"])


def test_an_ode_writes_its_trajectory():
    ecotone("run", write("{model: {name: custom, reactions: {u: u*(1 - u)}}, species: {u: {initial: 0.1}}}"),
            sets={"time.end": 5})
    rows = table("out/series.csv")
    times = np.array([float(row["time"]) for row in rows])
    assert len(rows) == 51
    assert [float(row["u_mean"]) for row in rows] == pytest.approx(1 / (1 + 9 * np.exp(-times)), rel=1e-7)


def test_default_frames_leave_a_fixed_step_alone():
    assert answer("run", write(TURING), sets={"time": "{end: 0.9, step: 0.03}", "output": "{}"})["steps"] == 30


def test_a_wrong_file_gets_one_message_and_nothing_is_written():
    text = complaint("run", write(TURING.replace("initial: 0.2", "intial: 0.2")), ranks=3)
    assert "experiment.yaml:6: species.predator.intial: unknown key 'intial'; did you mean 'initial'?" in text
    assert "at x = " in complaint("run", write(TURING), sets={"species.prey.initial": "sqrt(29 - y)"}, ranks=3)
    assert "file size is 2 MB and the limit is 1 MB" in complaint("run", write("#" * 2_000_000, "large.yaml"))
    assert "did you mean 'run'" in complaint("rnu", "experiment.yaml", ranks=2)
    assert "nonsense" in complaint("run", "experiment.yaml", "--", "-ts_type", "nonsense")
    assert not Path("out").exists()


def test_overwrite_removes_only_what_ecotone_wrote():
    ecotone("run", write(TURING))
    write("mine", "out/fields/notes.txt")
    assert "--overwrite" in complaint("run", "experiment.yaml")
    ecotone("run", "experiment.yaml", "--overwrite", sets={"time.end": 2})
    assert sorted(os.listdir("out/fields")) == ["000000.h5", "000001.h5", "notes.txt"]
    write("mine", "other/series.csv")
    assert "did not write it" in complaint("run", "experiment.yaml", "--overwrite", "--output", "other")
    assert Path("other/series.csv").read_text() == "mine"


@pytest.mark.parametrize("method", ["auto", "imex", "bdf", "rosenbrock", "explicit"])
def test_a_blow_up_keeps_the_last_good_state_and_says_when_and_where(method):
    write("""{model: {name: custom, reactions: {u: u^2}}, domain: {size: [8], cells: [8]},
              species: {u: {diffusion: 0, initial: "if(6 < x < 7, 1, 0.1)"}}, time: {end: 2}}""")
    text = complaint("run", "experiment.yaml", sets={"time.method": method}, status=3, ranks=2)
    assert "x = 6.5" in text and "blows up" in text
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["status"] == "failed" and summary["time"] == pytest.approx(1, abs=2e-3)
    assert all(np.isfinite(one["u"]).all() for one in [*frames(), frame("out/last_good.h5")])


def test_negative_densities_are_counted_unless_the_species_is_signed():
    write("{model: {name: custom, reactions: {u: -1}}, species: {u: {initial: 1}}, time: {end: 2}}")
    clipped = answer("run", "experiment.yaml")
    assert clipped["final"]["u"]["min"] == 0 and clipped["clipped"]["values"] >= 25  # the frames after t = 1
    assert "signed: true" in clipped["warnings"][0]
    signed = answer("run", "experiment.yaml", "--overwrite", sets={"species.u.signed": "true"})
    assert signed["final"]["u"]["min"] == pytest.approx(-1) and signed["clipped"]["values"] == 0


def test_petsc_options_work_and_leave_the_json_alone():
    done = ecotone("run", write(TURING), "--json", "--", "-ts_monitor", "-ts_view", "-not_an_option")
    assert json.loads(done.stdout)["method"] == "stabilized"
    assert "0 TS dt" in done.stderr and "type: stabilized" in done.stderr and "-not_an_option was not" in done.stderr
    assert answer("run", "experiment.yaml", "--overwrite", "--", "-ts_type", "rk")["method"] == "explicit"


def test_a_terminal_gets_a_bar_and_a_log_gets_lines():
    words = command("run", write(TURING), "--overwrite", "--max-seconds", 2.5, sets={"time.end": 1e7,
                                                                                     "output.every": 1e6})
    reader, writer = pty.openpty()
    with subprocess.Popen(words, stderr=writer, stdout=subprocess.DEVNULL):
        assert b"\r[" in (bar := os.read(reader, 1000)) and b"left" in bar
    log = subprocess.run(words, capture_output=True).stderr
    assert b"left\n" in log and b"\r" not in log


@pytest.mark.parametrize("ranks, formats", [(1, "[hdf5]"), (2, "[hdf5]"), (2, "[vtk]")])
def test_a_full_disk_ends_every_rank(ranks, formats):
    write(TURING)
    words = command("run", "experiment.yaml", sets={"domain.cells": "[1000, 1000]", "output.formats": formats})
    limited = ["sh", "-c", 'ulimit -f 16000; exec "$@"', "sh", *words]  # room for MPI's files, and not for a frame
    done = subprocess.run(["mpirun", "-n", str(ranks), *limited], capture_output=True, text=True, timeout=60)
    assert done.returncode == 4 and done.stderr.count("ecotone: error: cannot write") == 1, done.stderr
    assert "File too large" in done.stderr and not frames()


def test_an_output_error_on_the_second_rank_alone_ends_both():
    write(TURING)
    Path("out/fields/.000001_1.vti.part").mkdir(parents=True)
    text = complaint("run", "experiment.yaml", sets={"output.formats": "[vtk]"}, status=4, ranks=2)
    assert "000001_1.vti" in text and "Is a directory" in text


def test_an_unwritable_directory_is_an_output_failure():
    assert "cannot write" in complaint("run", write(TURING), "--output", "experiment.yaml/out", status=4, ranks=2)


def test_a_lone_process_shares_no_temporary_files_with_others(tmp_path):
    """Open MPI would keep one directory there for all of them, and each would remove it at its end."""
    unusable = tmp_path / write("", "not-a-directory")
    assert answer("run", write(TURING), env=os.environ | {"TMPDIR": str(unusable)})["status"] == "completed"


def test_a_grid_too_large_for_memory_is_refused():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
    text = complaint("run", write(TURING), sets={"domain.cells": "[1e4, 1e4]"}, preexec_fn=limit)
    assert "1e+08 cells need about 11." in text and "this job has 4 GB" in text


def test_check_estimates_the_disk_and_writes_nothing():
    plan = answer("check", write(TURING), sets={"domain.cells": "[200, 150]"})
    assert not Path("out").exists()
    ecotone("run", write(plan["experiment"]))
    assert plan["frames"] == len(frames())
    assert plan["disk_bytes"] == pytest.approx(sum(path.stat().st_size for path in Path("out").rglob("*")), rel=0.5)


def test_every_starter_file_runs():
    models = answer("models")["models"]
    assert len(models) == 7
    for model in models:
        write(subprocess.check_output([PROGRAM, "init", model["name"]], text=True))
        assert answer("run", "experiment.yaml", "--overwrite", sets={"time.end": 5})["time"] == 5


def test_traffic_per_rank_does_not_grow_with_the_job():
    def per_step(ranks):
        work = answer("run", write(TURING), "--overwrite", ranks=ranks, sets={
            "domain": f"{{size: [20, {20 * ranks}], cells: [40, {40 * ranks}]}}", "time": "{end: 2, step: 0.1}"})
        return work["work"]
    assert per_step(3) == per_step(5)
