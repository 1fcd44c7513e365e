# Predators that hinder each other, in a habitat that is better for them in the west.
model:
  name: beddington-deangelis
  parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: "1 + 0.2*cos(pi*x/L)"}
define: {L: 10}               # names for constants and formulas
domain: {size: [L, 8], cells: [60, 48]}
species:
  prey: {diffusion: 1, initial: "0.5 + 0.01*noise"}
  predator: {diffusion: 0.5, initial: "0.2*sin(pi*x/L)"}
time: {end: 100}
output: {directory: out/beddington-deangelis, every: 10}
