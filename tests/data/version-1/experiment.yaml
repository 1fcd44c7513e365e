model:
  name: leslie-gower
  parameters:
    alpha: 1
    beta: 0.05
    omega: 0.2
    gamma: 0.5
    b: 0.05
domain:
  size: [8, 6]
  cells: [6, 4]
  inside: "x + y < 11"
species:
  prey:
    diffusion: 1
    initial: "0.17 + 0.01*noise"
    boundary: neumann
  predator:
    diffusion: 2
    boundary: {beta: 0.2}
    initial: 0.2
time:
  end: 2
  tolerance: 1e-05
  method: auto
output:
  every: 0.5
  formats: [hdf5, vtk]
  directory: out
seed: 1
