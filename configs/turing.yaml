# Stripes from an almost uniform start: the predator moves 20 times as fast as its prey.
title: Turing patterns in the Leslie-Gower model
model:
  name: leslie-gower
  parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}
domain:
  size: [160, 120]
  cells: [240, 180]
species:                      # boundaries are no-flux unless stated
  prey:
    diffusion: 1
    initial: "equilibrium*(1 + 0.05*noise)"
  predator:
    diffusion: 20
    initial: equilibrium
time: {end: 400}
output: {directory: out/turing, every: 20}
