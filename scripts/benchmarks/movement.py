"""Taxis and cross-diffusion against the fastest SciPy method, each interpolated to the same error."""
from collections.abc import Callable, Iterable
from functools import partial

import h5py
import numpy as np
from baselines import movement_scipy
from measure import HERE, best_of, ecotone, print_table
from race import ALLOWED_ERROR

CASES = {"prey-taxis": (["prey", "predator"], 1.0), "cross-diffusion": (["u", "v"], 0.1)}  # species, and a long step
TOLERANCES = [4e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4, 5e-5, 3e-5, 2e-5, 1e-5, 5e-6]
REFERENCE_TOLERANCE = 3e-7
ROUNDS = 3
Solver = Callable[[float], tuple[np.ndarray, float]]  # from a tolerance or a step, the fields and seconds of stepping


def ours(case: str, tolerance: float) -> tuple[np.ndarray, float]:
    summary = ecotone("run", HERE / f"cases/{case}.yaml", {"time.tolerance": tolerance})
    with h5py.File("out/fields/000001.h5") as file:
        return np.array([file[name] for name in CASES[case][0]]), summary["solve_seconds"]


def distance(fields: np.ndarray, reference: np.ndarray) -> float:
    return float(np.linalg.norm(fields - reference) / np.linalg.norm(reference))


def timer_at_allowed_error(solve: Solver, settings: Iterable[float], reference: np.ndarray,
                           longest: float = np.inf) -> Callable[[], float] | None:
    """Times the settings on either side of the allowed error, and interpolates their logarithms. None if the error is
    still too large after a run of `longest` seconds."""
    coarse, coarse_error = np.nan, np.nan
    for fine in settings:
        fields, seconds = solve(fine)
        error = distance(fields, reference)
        if error <= ALLOWED_ERROR:
            if not np.isfinite(coarse_error):
                return lambda: solve(fine)[1]
            share = float(np.log(ALLOWED_ERROR / error) / np.log(coarse_error / error))
            return lambda: float(solve(coarse)[1] ** share * solve(fine)[1] ** (1 - share))
        if seconds > longest:
            break
        coarse, coarse_error = fine, error
    return None


def movement() -> None:
    """The two programs differ in their fluxes by the grid's error, so each has its own reference."""
    rows = []
    for name, (_, long_step) in CASES.items():
        case, steps = movement_scipy.CASES[name], long_step / 2 ** np.arange(8)
        my_reference, their_reference = ours(name, REFERENCE_TOLERANCE)[0], movement_scipy.etdrk4(case, steps[3])[0]
        mine = timer_at_allowed_error(partial(ours, name), TOLERANCES, my_reference)
        best, least, theirs = "", np.inf, None
        for method, solve in movement_scipy.METHODS.items():
            with np.errstate(all="ignore"):  # the longest steps may be unstable
                timer = timer_at_allowed_error(partial(solve, case), steps, their_reference, least)
            if timer and (seconds := timer()) < least:
                best, least, theirs = method, seconds, timer
        if not mine or not theirs:
            raise RuntimeError(f"{name} did not reach the allowed error")
        my_time, their_time = best_of(ROUNDS, mine, theirs)
        rows.append([f"`{name}`", my_time, best, their_time, their_time / my_time,
                     f"{distance(my_reference, their_reference):.1e}"])
    print_table("Case|Seconds|Fastest SciPy method|Its seconds|Ratio|Difference of the two references", rows)
