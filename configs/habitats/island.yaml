# A round island with a lake. The shore is leaky for both species.
model:
  name: beddington-deangelis
  parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}
domain:
  size: [16, 16]
  origin: [-8, -8]
  cells: [64, 64]
  inside: "x^2 + y^2 < 7.5^2 and (x - 3)^2 + (y - 1)^2 > 2^2"
species:
  prey: {diffusion: 1, boundary: {edge: {type: robin, beta: 0.5}}, initial: 0.8}
  predator: {diffusion: 0.5, boundary: {edge: {type: robin, beta: 0.3}}, initial: "0.2*(y > 4)"}
time: {end: 100}
output: {directory: out/island, formats: [hdf5, vtk]}
