"""Disks and networks that fail, by way of the preloaded library in tests/faults."""
import errno
import os
import random
import shutil
import xml.etree.ElementTree as xml
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from harness import (TURING, answer, assert_same_results, complaint, contents, ecotone, frames, start, table, wait_for,
                     write)

# Two frames and three checkpoints, so that one is retired.
SHORT = {"domain.cells": "[9, 6]", "time": "{end: 0.3, step: 0.1}", "output": "{every: 0.3, formats: [hdf5, vtk]}",
         "checkpoint.every_seconds": 0}
SWEEP = {"sweep": "{vary: {model.parameters.gamma: [0.4, 0.5, 0.6]}}"}
WRITING = ["write", "sync", "close", "rename"]


@pytest.fixture(autouse=True)
def open_mpi(monkeypatch):
    monkeypatch.setenv("OMPI_MCA_fcoll", "vulcan")  # the writer that reports success after a failed write
    monkeypatch.setenv("MPIEXEC_TIMEOUT", "100")  # ends the ranks too, if they hang
    monkeypatch.setenv("OMPI_MCA_odls_base_sigkill_timeout", "0")  # or each failed job takes seconds to end


def calls(directory="."):
    """Each watched call as (rank, call, path), with the path relative to the results."""
    root = str(Path(directory, "out").resolve())
    lines = Path(directory, "calls.log").read_text().splitlines()
    return [(int(rank), call, path.removeprefix(root).strip("/")) for rank, call, path in
            (line.split(" ", 2) for line in lines)]


def run_in(directory, name, *words, fault=None, **options):
    directory = Path(directory).resolve()
    directory.mkdir(exist_ok=True)
    if fault is not None:
        fault = {"root": directory / "out", "log": directory / "calls.log"} | fault
    return ecotone(name, Path("experiment.yaml").resolve(), "--output", "out", *words, fault=fault, cwd=directory,
                   **options)


def each_fault(directory, kinds, seed):
    """A fault for every call of those kinds in a logged job. The seed picks the error, and whether it lasts."""
    chance = random.Random(seed)
    counts = Counter((rank, call) for rank, call, _ in calls(directory) if call in kinds)
    assert {call for _, call in counts} == set(kinds)
    return [{"rank": rank, "call": call, "number": number, "mount": "no-fallocate",
             "errno": chance.choice([errno.EIO, errno.ENOSPC, errno.EDQUOT, errno.ESTALE]),
             "lasts": chance.choice(["", "yes"])}
            for (rank, call), count in sorted(counts.items()) for number in range(count)]


def try_each(faults, trial):
    """`trial` gets a directory of its own and a fault. Returns what it returns."""
    def one(fault):
        directory = Path("{rank}-{call}-{number}".format(**fault))
        try:
            result = trial(directory, fault)
        except Exception as error:
            raise AssertionError(f"with the fault {fault}") from error
        shutil.rmtree(directory)
        return result
    with ThreadPoolExecutor(2) as pool:
        try:
            return list(pool.map(one, faults))
        finally:
            pool.shutdown(cancel_futures=True)


def results(directory):
    """The files that equal jobs give byte for byte."""
    return {name: data for name, data in contents(Path(directory, "out")).items()
            if not name.startswith((".ecotone", ".journal", "checkpoints", "summary.json", "sweep.json"))}


def assert_whole_run(directory, references):
    """VTK's pieces follow the ranks that wrote them, so each may come from any of the unbroken runs."""
    found = results(directory)
    index = xml.fromstring(found.pop("fields.pvd"))
    assert [float(entry.get("timestep")) for entry in index.iter("DataSet")] == [0, 0.3]
    for entry in index.iter("DataSet"):
        pieces = [piece.get("Source") for piece in xml.fromstring(found[entry.get("file")]).iter("Piece")]
        assert all(f"fields/{piece}" in found for piece in pieces if piece)
    assert {name for name in references if not name.endswith(("vti", "pvd"))} <= found.keys()
    assert [name for name, data in found.items() if references.get(name) != data] == []
    assert '"completed"' in Path(directory, "out/summary.json").read_text()


@pytest.mark.parametrize("ranks", [1, 3])
def test_any_one_failure_of_the_disk_is_reported_or_harmless_and_a_restart_mends_it(ranks):
    write(TURING)
    run_in("alone", "run", sets=SHORT)
    run_in("whole", "run", sets=SHORT, ranks=ranks, fault={})
    references = results("alone") | results("whole")

    def trial(directory, fault):
        done = run_in(directory, "run", sets=SHORT, ranks=ranks, fault=fault, status=None)
        if done.returncode == 0:
            assert_whole_run(directory, references)
        else:
            assert done.returncode == 4 and done.stderr.count("ecotone: error: cannot") == 1, done.stderr
        assert (fault["rank"], "failed", fault["call"]) in calls(directory)
        again = run_in(directory, "run", "--restart", sets=SHORT, ranks=ranks if fault["number"] % 8 == 7 else 1)
        assert_whole_run(directory, references)
        assert "damaged" not in again.stderr  # no checkpoint had its name before it was whole
        return done.returncode

    statuses = try_each(each_fault("whole", WRITING, seed=ranks), trial)
    assert statuses.count(4) > len(statuses) / 2


@pytest.mark.parametrize("name, again", [("sweep", "--restart"), ("eigen", "--overwrite")])
def test_other_commands_report_any_failure_of_the_disk(name, again):
    write(TURING + "eigen: {diffusion: 1, weight: 1}")
    sets = SWEEP | {"domain": "{size: [9], cells: [9]}"}
    run_in("whole", name, sets=sets, fault={})

    def trial(directory, fault):
        done = run_in(directory, name, sets=sets, fault=fault, status=None)
        assert (fault["rank"], "failed", fault["call"]) in calls(directory) and done.returncode in (0, 4), done.stderr
        if done.returncode == 4:
            run_in(directory, name, again, sets=sets)
        assert results(directory) == results("whole")
        return done.returncode

    statuses = try_each(each_fault("whole", WRITING, seed=4), trial)
    assert statuses.count(4) > len(statuses) / 2


@pytest.mark.parametrize("call", ["write", "sync", "close"])
def test_a_journal_that_fails_on_the_second_rank_ends_the_sweep(call):
    fault = {"call": call, "rank": 1, "errno": errno.EDQUOT}
    text = complaint("sweep", write(TURING), sets=SWEEP, ranks=2, fault=fault, status=4)
    assert "1.jsonl: Disk quota exceeded" in text
    ecotone("sweep", "experiment.yaml", "--restart", sets=SWEEP)
    assert [row["model.parameters.gamma"] for row in table("out/sweep.csv")] == ["0.4", "0.5", "0.6"]


@pytest.mark.parametrize("name, words, status", [("run", ["--", "-ts_max_steps", 2], 5), ("sweep", [], 0)])
def test_a_restart_that_cannot_read_stops_and_leaves_everything(name, words, status):
    write(TURING)
    sets = SHORT | SWEEP
    run_in("first", name, *words, sets=sets, status=status)
    before = contents("first/out")
    shutil.copytree("first", "whole")
    run_in("whole", name, "--restart", sets=sets, fault={})
    logged = calls("whole")
    first_write = [call for _, call, _ in logged].index("write")
    opening = Counter(call for _, call, path in logged[:first_write - 1] if call in ("open", "read"))

    def trial(directory, fault):
        shutil.copytree("first", directory)
        done = run_in(directory, name, "--restart", sets=sets, fault=fault, status=None)
        if done.returncode == 0:  # HDF5 tries some calls twice
            assert results(directory) == results("whole") and "damaged" not in done.stderr
        else:
            assert done.returncode == 4 and os.strerror(fault["errno"]) in done.stderr, done.stderr
            assert contents(directory / "out") == before
        return done.returncode

    faults = [fault for fault in each_fault("whole", ["open", "read"], seed=5)
              if fault["number"] < opening[fault["call"]]]
    assert try_each(faults, trial).count(4) > len(faults) / 2


def test_a_checkpoint_that_one_rank_cannot_read_is_not_taken_for_damaged():
    ecotone("run", write(TURING), "--", "-ts_max_steps", 9, status=5)
    before = contents()
    fault = {"call": "read", "rank": 2, "errno": errno.EIO}
    text = complaint("run", "experiment.yaml", "--restart", ranks=3, fault=fault, status=4)
    assert "000000.h5: cannot read the file: Input/output error" in text and contents() == before


@pytest.mark.parametrize("name, kept", [("fields/.000003", 3), ("checkpoints/.000002", 6)])
def test_a_write_that_mpi_reports_as_done_is_found_missing(name, kept):
    ecotone("run", write(TURING), "--output", "whole")
    for steps in [5, 9]:
        ecotone("run", "experiment.yaml", "--restart", "--", "-ts_max_steps", steps, status=5)
    checkpoints = contents("out/checkpoints")
    shutil.copytree("out", "trial/out")
    run_in("trial", "run", "--restart", ranks=3, fault={"name": name})
    logged = [call for rank, call, _ in calls("trial") if rank == 0]
    laid_out = logged[:logged.index("close")].count("write")  # the writes before MPI-IO's
    fault = {"name": name, "call": "write", "number": laid_out, "errno": errno.EDQUOT, "mount": "no-fallocate"}
    text = complaint("run", "experiment.yaml", "--restart", ranks=3, fault=fault, status=4)
    assert "does not read back as written" in text
    assert contents("out/checkpoints") == checkpoints and len(frames()) == kept
    ecotone("run", "experiment.yaml", "--restart")
    assert_same_results("whole", "out")


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_power_cut_at_any_moment_would_find_a_checkpoint_and_all_before_it(ranks):
    """Replays the calls, tracking what a crash would lose."""
    ecotone("run", write(TURING), sets=SHORT, ranks=ranks, fault={})
    data, names, read, retired = set(), set(), set(), 0  # unsynced (rank, file), unsynced names, and files read
    for rank, call, path in calls():
        file = Path(path).parent / Path(path).name.removeprefix(".").removesuffix(".part")
        if call == "write":
            assert path == ".ecotone-run" or (0, Path("ecotone-run")) not in data
            data.add((rank, file))
            read.discard(file)
        elif call == "sync":
            data.discard((rank, file))
            read.discard(file)
            names = {name for name in names if name.parent != file}
        elif call == "read":
            read.add(file)
        elif call == "rename":
            if path.startswith("checkpoints/"):
                assert not data and not names and file in read
            names.add(file)
        elif call == "remove" and path.startswith("checkpoints/"):
            assert not data and not names
            retired += 1
    assert retired == 1 and not data and not names


def test_locks_that_bar_other_readers_as_on_smb():
    smb = {"mount": "mandatory-flock"}
    ecotone("run", write(TURING), "--output", "whole")
    ecotone("run", "experiment.yaml", "--", "-ts_max_steps", 40, fault=smb, status=5)
    assert answer("run", "experiment.yaml", "--restart", "--max-seconds", 0, fault=smb, status=5)["steps"] == 41
    ecotone("run", "experiment.yaml", "--overwrite", fault=smb)
    assert_same_results("whole", "out")
    running = start("run", "experiment.yaml", "--restart", sets={"time.end": 1e7, "output.every": 1e6}, fault=smb)
    try:
        wait_for(lambda: not Path("out/summary.json").exists())
        assert "is in use" in complaint("run", "experiment.yaml", "--overwrite", fault=smb, status=4)
        ecotone("report", "out", fault=smb)
    finally:
        running.kill()
        running.communicate()


@pytest.mark.parametrize("name", ["run", "sweep"])
def test_a_file_system_without_locks_gets_one_warning(name):
    sets = SHORT | {"sweep": "{task: run, vary: {seed: [1, 2]}}"}
    done = ecotone(name, write(TURING), sets=sets, fault={"mount": "no-flock"})
    assert done.stderr.count("warning: out is on a file system without locks") == done.stderr.count("warning") == 1


@pytest.mark.parametrize("name, call, rank, number", [
    ("run", "MPI_Allreduce", 1, 200), ("run", "MPI_Waitall", 0, 20), ("sweep", "MPI_Send", 1, 0),
    ("sweep", "MPI_Comm_split", 0, 1)])
def test_an_mpi_error_on_one_rank_ends_the_job_with_its_cause(name, call, rank, number):
    ecotone(name, write(TURING), "--output", "whole", sets=SWEEP)
    done = ecotone(name, "experiment.yaml", "--json", sets=SWEEP | {"checkpoint.every_seconds": 0}, ranks=2, status=4,
                   fault={"call": call, "rank": rank, "number": number})
    assert f"{call} failed: MPI_ERR_INTERN" in done.stderr and f"{call} failed" in done.stdout
    ecotone(name, "experiment.yaml", "--restart", sets=SWEEP)
    result = "series.csv" if name == "run" else "sweep.csv"
    assert Path("out", result).read_bytes() == Path("whole", result).read_bytes()
