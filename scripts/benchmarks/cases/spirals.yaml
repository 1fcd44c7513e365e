# The `spirals` case of spectral_scipy.py.
model:
  name: beddington-deangelis
  parameters: {A: 2.5, B: 2.5, C: 0, D: 0.6, E: 5}
domain: {size: [500, 500], cells: [500, 500]}
species:
  prey: {diffusion: 1, initial: "6/35 - 2e-7*(x - 0.1*y - 225)*(x - 0.1*y - 675)"}
  predator: {diffusion: 10, initial: "116/245 - 3e-5*(x - 450) - 1.2e-4*(y - 150)"}
time: {end: 150}
output: {every: 1000}
checkpoint: {at_end: false}
