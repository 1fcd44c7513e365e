# The same question put to simulations. With mpirun, the cases are shared among the ranks.
title: How Leslie-Gower runs end
model:
  name: leslie-gower
  parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}
domain: {size: [50], cells: [100]}
species:
  prey: {diffusion: 1, initial: "0.17*(1 + 0.05*noise)"}
  predator: {diffusion: 20, initial: 0.2}
time: {end: 1500}
sweep:
  task: run
  vary:
    model.parameters.gamma: [0.15, 0.25, 0.5, 1, 2]
    species.predator.diffusion: {from: 1, to: 64, count: 7, scale: log}
output: {directory: out/outcomes}
