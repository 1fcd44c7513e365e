# Where do patterns form? Run with `ecotone sweep`, then `ecotone report out/turing-map`.
title: Where Leslie-Gower patterns form
model:
  name: leslie-gower
  parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}
domain: {size: [128, 128], cells: [256, 256]}
species:
  prey: {diffusion: 1}
  predator: {diffusion: 20}
sweep:
  task: analyze
  vary:
    model.parameters.gamma: {from: 0.1, to: 2, count: 100}
    species.predator.diffusion: {from: 1, to: 100, count: 100, scale: log}
output: {directory: out/turing-map}
