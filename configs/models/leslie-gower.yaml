# A Turing pattern on a line. Modes 2 to 9 grow, and mode 5 fastest: see `ecotone analyze`.
model:
  name: leslie-gower
  parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}
domain: {size: [50], cells: [200]}
species:
  prey: {diffusion: 1, initial: "equilibrium*(1 + 0.01*noise)"}
  predator: {diffusion: 20, initial: equilibrium}
time: {end: 2000, stop_at_steady: true}
output: {directory: out/leslie-gower, every: 2}
