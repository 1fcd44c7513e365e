"""Ecotone against the baselines, side by side and at equal error."""
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
from baselines import spectral_scipy
from matplotlib.figure import Figure
from measure import CUBE, FINE, HERE, Overrides, best_of, ecotone, measure, print_table

CASES: dict[str, tuple[str, Overrides, float]] = {  # the file, its overrides, and the baseline's step
    "turing": ("turing", {}, 0.5), "turing-fine": ("turing", FINE, 0.5), "turing-3d": ("turing", CUBE, 0.5),
    "spirals": ("spirals", {}, 0.25)}
TOLERANCES = [1e-4, 5e-5, 3e-5, 2e-5, 1.4e-5, 1e-5, 5e-6, 3e-6, 2e-6, 1e-6, 3e-7]
ALLOWED_ERROR = 3e-4
Result = tuple[float, float]  # seconds of stepping, and the relative L2 error


def error(case: str, fields: np.ndarray) -> float:
    """Against the baseline at an eighth of its step, which is kept for later runs."""
    path = Path(f"{case}-reference.npy")
    if not path.exists():
        np.save(path, spectral_scipy.solve(case, CASES[case][2] / 8)[0])
    reference = np.load(path)
    return float(np.linalg.norm(fields - reference) / np.linalg.norm(reference))


def ours(case: str, tolerance: float) -> Result:
    name, overrides, _ = CASES[case]
    summary = ecotone("run", HERE / f"cases/{name}.yaml", overrides | {"time.tolerance": tolerance})
    with h5py.File("out/fields/000001.h5") as file:
        return summary["solve_seconds"], error(case, np.array([file["prey"], file["predator"]]))


def scipy(case: str, step: float) -> Result:
    fields, seconds = spectral_scipy.solve(case, step)
    return seconds, error(case, fields)


def textbook() -> Result:
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True).split()
    subprocess.run(["mpicc", "-O3", "-march=native", str(HERE / "baselines/textbook_petsc.c"), *flags, "-lm", "-o",
                    "textbook"], check=True)
    printed = measure("./textbook", *"-ts_rtol 1e-5 -ts_atol 1e-5 -snes_type ksponly -ksp_type cg -pc_type icc "
                      "-ts_view_solution binary:textbook.bin".split()).printed
    fields = np.fromfile("textbook.bin", ">f8", offset=8).reshape(256, 256, 2).transpose(2, 0, 1)
    return float(printed.split()[1]), error("turing", fields)


def stepping() -> None:
    rows = []
    figure = Figure(figsize=(11, 3), layout="constrained")
    for axes, (case, (_, _, step)) in zip(figure.subplots(1, len(CASES), sharey=True), CASES.items()):
        curve = [ours(case, tolerance) for tolerance in TOLERANCES]
        rivals = [scipy(case, factor * step) for factor in (2, 1, 0.5)]
        chosen = next(k for k in range(len(curve)) if max(wrong for _, wrong in curve[k:]) <= ALLOWED_ERROR)
        mine, theirs = best_of(3, lambda: ours(case, TOLERANCES[chosen])[0], lambda: scipy(case, step)[0])
        common = [f"`{case}`", TOLERANCES[chosen], mine, f"{curve[chosen][1]:.1e}"]
        rows.append([*common, "SciPy", theirs, f"{rivals[1][1]:.1e}", theirs / mine])
        axes.loglog(*zip(*curve), "o-", color="#0072b2", markersize=4, label="Ecotone")
        axes.loglog(*zip(*rivals), "s--", color="#d55e00", label="SciPy, ETDRK4")
        if case == "turing":
            seconds, wrong = textbook()
            rows.append([*common, "textbook PETSc", seconds, f"{wrong:.1e}", seconds / mine])
            axes.loglog(seconds, wrong, "^", color="#009e73", label="textbook PETSc")
            axes.set_ylabel("relative L2 error")
            figure.legend(*axes.get_legend_handles_labels(), loc="lower left", bbox_to_anchor=(0.06, 0.17), fontsize=8)
        axes.axhline(ALLOWED_ERROR, color="grey", linewidth=0.7)
        axes.set(title=case, xlabel="seconds of stepping", xlim=(0.03, 60))
    figure.savefig("work-precision.png", dpi=90)
    print_table("Case|Tolerance|Seconds|Error|Baseline|Its seconds|Its error|Ratio", rows)


def eigenvalue() -> None:
    theirs, mine = measure(sys.executable, HERE / "eigsh_scipy.py"), ecotone("eigen", HERE / "cases/eigen.yaml")
    print_table("Program|Seconds|Peak memory, GB|sigma1 on the grid|Ratio", [
        ["Ecotone, whole process", mine.seconds, mine.peak_bytes / 1e9, f"{mine['sigma1_grid']:.8f}",
         theirs["seconds"] / mine.seconds],
        ["SciPy, `eigsh` alone", theirs["seconds"], theirs.peak_bytes / 1e9, f"{theirs['sigma1']:.8f}", ""]])
