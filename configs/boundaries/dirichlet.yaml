# Lethal surroundings, but for a source of predators in the east that swings with time.
model:
  name: beddington-deangelis
  parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}
domain: {size: [10, 8], cells: [50, 40]}
species:
  prey: {diffusion: 1, boundary: dirichlet, initial: "sin(pi*x/10)*sin(pi*y/8)"}
  predator:
    diffusion: 0.5
    boundary:
      all: dirichlet
      x_max: {type: dirichlet, value: "0.2*sin(pi*y/8)*sin(t/4)^2"}
    initial: 0
time: {end: 60}
output: {directory: out/dirichlet}
