# A leaky edge: beta w + (1 - beta) dw/dn = 0 lies between a fence (beta = 0) and a lethal edge (beta = 1).
model:
  name: beddington-deangelis
  parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}
domain: {size: [10], cells: [200]}
species:
  prey: {diffusion: 1, boundary: {type: robin, beta: 0.5}, initial: 0.5}
  predator:
    diffusion: 0.5
    boundary: {type: robin, a: 3, b: 1}       # the same as beta: 0.75
    initial: "0.2*sin(pi*x/10)"
time: {end: 100}
output: {directory: out/robin}
