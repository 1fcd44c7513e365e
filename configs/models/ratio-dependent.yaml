# Both species spread from one end into empty habitat, where the response uv/(Bu + Cv) is 0/0 and counts as zero.
model:
  name: ratio-dependent
  parameters: {A: 0.8, B: 1, C: 1, D: 0.5, E: 1}
domain: {size: [120], cells: [480]}
species:
  prey: {diffusion: 1, initial: "if(x < 10, 1, 0)"}
  predator: {diffusion: 1, initial: "if(x < 5, 0.2, 0)"}
time: {end: 50}
output: {directory: out/ratio-dependent, every: 1}
