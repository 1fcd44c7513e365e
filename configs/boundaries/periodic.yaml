# A shore around a lake: x wraps around, and y has walls.
model:
  name: beddington-deangelis
  parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}
domain: {size: [60, 6], cells: [120, 12]}
species:
  prey: {diffusion: 1, boundary: {x_min: periodic, x_max: periodic}, initial: 1}
  predator:
    diffusion: 0.5
    boundary: {x_min: periodic, x_max: periodic, y_max: dirichlet}
    initial: "0.3*exp(-(x - 5)^2)"
time: {end: 100}
output: {directory: out/periodic}
