# A made-up reserve of four woods, in metres and years. The map grades each 250 m pixel 1 or 2; no-data is farmland,
# which kills whatever enters it. docs/tutorial.md works through this file.
title: Which woods keep the predator?
model:
  name: beddington-deangelis
  form: dimensional
  parameters: {r: "0.9 + 0.1*grade", K: 100, mu: 2, alpha: 100, beta: 1, gamma: 0.5, epsilon: 0.5, nu: 0.3}
define:
  grade: {file: reserve.asc, fill: 0}
  width: 0                    # of a planted corridor between the two southern woods
  corridor: "508500 < x < 512500 and abs(y - 5202850) < width/2"
domain:
  origin: [500000, 5200000]
  size: [15000, 10000]
  cells: [60, 40]
  inside: "grade > 0 or corridor"
species:
  prey: {diffusion: 160000, boundary: dirichlet, initial: 50}
  predator: {diffusion: 80000, boundary: dirichlet, initial: 10}
time: {end: 300}
output: {directory: out/reserve, every: 10}
