# An unstable equilibrium, in three dimensions: the populations cycle.
model:
  name: leslie-gower-khellaf-hamri
  parameters: {a: 1, alpha: 1, beta: 0.2, gamma: 0.05, b: 0.1, k: 0.05}
domain: {size: [24, 18, 12], cells: [16, 12, 8]}
species:
  prey: {diffusion: 1, initial: "0.2 + 0.1*x/24"}
  predator: {diffusion: 1, initial: 0.2}
time: {end: 600}
output: {directory: out/khellaf-hamri, every: 10}
