# A fence on every side, but prey enter through the west wall: there dw/dn = 0.05, with n pointing outwards.
model:
  name: beddington-deangelis
  parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}
domain: {size: [10, 8], cells: [50, 40]}
species:
  prey:
    diffusion: 1
    boundary: {all: neumann, x_min: {type: neumann, value: 0.05}}
    initial: 0.5
  predator: {diffusion: 0.5, boundary: neumann, initial: 0.2}
time: {end: 60}
output: {directory: out/neumann}
