"""What features, ranks and size cost, each as a ratio to a plain run beside it."""
import math
import os
from collections.abc import Callable

from measure import CUBE, FINE, HERE, ROOT, Overrides, best_of, ecotone, measure, print_table, turing

LATENCY, BANDWIDTH = 2e-6, 1e9  # assumed of a cluster, in seconds and in bytes a second for each rank


def stepping_time(overrides: Overrides, ranks: int = 1) -> Callable[[], float]:
    return lambda: turing(overrides, ranks)["solve_seconds"]


def features() -> None:
    def walls(condition: str) -> Overrides:
        return {"species.prey.boundary": condition, "species.predator.boundary": condition}

    disk: Overrides = {"domain.inside": "(x - 64)^2 + (y - 64)^2 < 64^2"}
    custom = ("{name: custom, reactions: {prey: prey*(1 - prey) - prey*predator/(0.05 + prey + 0.2*predator), "
              "predator: 0.5*predator*(1 - predator/(0.05 + prey))}}")
    pairs: dict[str, tuple[Overrides, Overrides]] = {
        "typed as a `custom` model": ({"model": custom}, {}),
        "Robin walls": (walls("{beta: 0.5}"), {}),
        "a parameter that varies in space": ({"model.parameters.gamma": "0.5 + 0.05*sin(x/9)*cos(y/7)"}, {}),
        "a disk": (disk, {}),
        "a disk against the box, both with lethal edges": (disk | walls("dirichlet"), walls("dirichlet"))}
    rows = []
    for name, pair in pairs.items():
        varied, plain = best_of(7, *map(stepping_time, pair))
        rows.append([f"`turing`, {name}", varied / plain])
    few, many = best_of(7, lambda: turing(FINE).seconds, lambda: turing(FINE | {"output.every": 2}).seconds)
    print_table("Variant|Time over the plain case's", [*rows, ["`turing-fine`, 50 frames, whole process", many / few]])


def ranks() -> None:
    rows = []
    for name, overrides in [("`turing-fine`, stepping", FINE), ("`turing-3d`, stepping", CUBE)]:
        one, two = best_of(5, stepping_time(overrides), stepping_time(overrides, 2))
        rows.append([name, one, two, one / two])
    path, larger = ROOT / "configs/sweeps/outcomes.yaml", {"domain": "{size: [50, 50], cells: [96, 96]}"}
    one, two = best_of(2, lambda: ecotone("sweep", path, {**larger}).seconds,
                       lambda: ecotone("sweep", path, {**larger}, 2).seconds)
    print_table("Work|Seconds on 1 rank|On 2|Speed-up", [*rows, ["a sweep of 35 runs, whole job", one, two, one / two]])


def size() -> None:
    base, rows = turing({"domain.cells": "[4, 4]"}).peak_bytes, []
    for cells in [[512, 512], [1620, 1620], [119, 119, 119], [256, 256, 256]]:
        overrides: Overrides = {"domain": f"{{size: {[n / 2 for n in cells]}, cells: {cells}}}", "time.end": 20}
        runs = [turing(overrides) for _ in range(3)]
        rows.append([" x ".join(map(str, cells)), min(run["solve_seconds"] for run in runs),
                     (runs[0].peak_bytes - base) / cells[0]**len(cells)])
    print_table(f"Cells, at spacing 0.5|Seconds of stepping to t = 20|Bytes a cell above {base / 1e6:.0f} MB", rows)


def small_jobs() -> None:
    line, grid = ROOT / "configs/papers/cantrell-cosner.yaml", ROOT / "configs/sweeps/turing-map.yaml"
    times = best_of(3, lambda: ecotone("run", line).seconds, lambda: ecotone("analyze", line).seconds,
                    lambda: ecotone("sweep", grid).seconds)
    names = ["`run`, 140 cells in 1D", "`analyze`, the same", "`sweep`, 100 x 100 analyses"]
    print_table("Whole process, 1 rank|Seconds", list(zip(names, times)))


def traffic() -> None:
    rows = []
    os.environ["OMPI_MCA_mpi_yield_when_idle"] = "1"
    for blocks in [[1, 1, 2], [2, 2, 2], [3, 3, 3], [4, 4, 4]]:
        count = blocks[0] * blocks[1] * blocks[2]
        run = turing({"domain": f"{{size: {[24 * n for n in blocks]}, cells: {[48 * n for n in blocks]}}}",
                      "time.end": 20}, count)
        work = [run["work"][key] / run["steps"] for key in ["messages", "message_bytes", "reductions"]]
        rows.append([count, work[0], f"{work[1] / 1e3:.0f}", work[2], run.peak_bytes / 1e6])
    print_table("Ranks, 48^3 cells each|Messages a step|kB a step|Reductions a step|Largest process, MB", rows)
    scaling_model(*work)


def scaling_model(messages: float, message_bytes: float, reductions: float) -> None:
    """A periodic block on one rank does an interior rank's computing, halo cells included."""
    block = turing({"domain": "{size: [24, 24, 24], cells: [48, 48, 48]}", "time.end": 20,
                    "species.prey.boundary": "periodic", "species.predator.boundary": "periodic"})
    computing, halos = block["solve_seconds"] / block["steps"], messages * LATENCY + message_bytes / BANDWIDTH
    rows = []
    for count in [64, 512, 4096]:
        reducing = reductions * 2 * math.log2(count) * LATENCY
        rows.append([count, *(1e3 * part for part in [computing, halos, reducing, computing + halos + reducing])])
    print_table("Ranks, modelled|Computing, ms a step|Halos|Reductions|Total", rows)


def limits() -> None:
    """A 2D pass is 10 operations a cell. Beside its passes, a step reads or writes 13 arrays for each species."""
    measure("c++", "-std=c++20", "-O3", "-march=native", "-ffp-contract=off", HERE / "limits.cpp", "-o", "limits")
    machine, rows = measure("./limits"), []
    for name, side in [("`turing`", 256), ("`turing-fine`", 512), ("`turing` on 2048^2 cells, to t = 1", 2048)]:
        overrides: Overrides = {"domain.cells": f"[{side}, {side}]", "time.end": 100 if side < 2048 else 1}
        run = min((turing(overrides) for _ in range(3)), key=lambda one: one["solve_seconds"])
        passes, seconds = run["work"]["stencil_passes"], run["solve_seconds"] / side**2
        rows.append([name, passes / run["steps"], 1e9 * seconds / passes,
                     f"{10 * passes / seconds / machine['operations']:.0%}",
                     f"{8 * 26 * run['steps'] / seconds / machine['bytes']:.0%}"])
    print_table(f"Case|Passes a step|ns a cell and pass|Share of {machine['operations'] / 1e9:.0f} Gflop/s|"
                f"Share of {machine['bytes'] / 1e9:.0f} GB/s", rows)
