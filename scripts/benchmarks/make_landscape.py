"""make_landscape.py PIXELS SEED DIR: a synthetic landscape of 30 m pixels in three grades, and an experiment on it."""
import sys
from pathlib import Path

import numpy as np

EXPERIMENT = """\
model:
  name: custom
  parameters: {r: "0.5*grade", K: "grade", a: 2, e: 1.2, m: 0.3}
  reactions:
    prey: "r*prey*(1 - prey/K) - a*prey*predator/(1 + prey + 0.5*predator)"
    predator: "e*prey*predator/(1 + prey + 0.5*predator) - m*predator"
define: {grade: {file: landscape.asc}}
domain: {file: landscape.asc}
species:
  prey: {diffusion: 2000, boundary: {type: robin, a: 1, b: 100}, initial: 0.5}
  predator: {diffusion: 20000, boundary: {type: robin, a: 1, b: 300}, initial: 0.2}
time: {end: 100}
"""


def make_landscape(pixels: int, seed: int, directory: Path) -> Path:
    """The habitat is where a Gaussian field with a power-law spectrum is high. Returns the experiment's path."""
    k = np.fft.fftfreq(pixels, 1.0)
    spectrum = (k[:, None] ** 2 + k**2 + 0.01**2) ** -0.9
    field = np.fft.ifft2(spectrum * np.fft.fft2(np.random.default_rng(seed).normal(size=(pixels, pixels)))).real
    field = (field - field.mean()) / field.std()
    grade = np.where(field > 0.25, 1 + (field > 0.8) + (field > 1.4), -9999)
    directory.mkdir(parents=True, exist_ok=True)
    header = f"ncols {pixels}\nnrows {pixels}\nxllcorner 500000\nyllcorner 4100000\ncellsize 30\nNODATA_value -9999"
    np.savetxt(directory / "landscape.asc", grade, fmt="%d", header=header, comments="")
    (directory / "landscape.yaml").write_text(EXPERIMENT)
    return directory / "landscape.yaml"


if __name__ == "__main__":
    make_landscape(int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]))
