# The `prey-taxis` case of movement_scipy.py: the `turing` case, with predators that climb the prey's gradient.
model:
  name: leslie-gower
  parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}
domain: {size: [128, 128], cells: [256, 256]}
species:
  prey: {diffusion: 1, initial: "1/6 + 0.05*cos(0.5*x + 0.3*y)*cos(0.1*x - 0.4*y)"}
  predator: {diffusion: 20, taxis: {prey: 10}, initial: 13/60}
time: {end: 100}
output: {every: 1000}
checkpoint: {at_end: false}
