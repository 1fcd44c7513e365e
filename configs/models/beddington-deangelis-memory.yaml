# Predator births follow past meals. The third species, `memory`, holds them and does not move.
model:
  name: beddington-deangelis-memory
  parameters: {a: 3, b: 1, c: 0.01, d: 0.1, m: 2, delta: 4}
domain: {size: [60], cells: [120]}
species:
  prey:
    diffusion: 1
    initial: "0.2 + 0.1*cos(pi*x/60)"
    history: "(0.2 + 0.1*cos(pi*x/60))*exp(0.5*t)"   # for t < 0; it sets the memory's start
  predator: {diffusion: 1, initial: 0.2}
time: {end: 200}
output: {directory: out/memory, every: 1}
