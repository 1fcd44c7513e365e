# The prey's growth g, the predator's response p and its capacity q are your own formulas.
model:
  name: self-limiting
  parameters: {delta: 0.5, beta: 1}
  functions: {g: "1 - prey", p: "2*prey/(0.3 + prey)", q: "prey"}
domain: {size: [30], cells: [120]}
species:
  prey: {diffusion: 1, initial: "0.5*exp(-x^2/20)"}   # nearly nothing at the far end, where q is nearly 0
  predator: {diffusion: 2, initial: "0.1*exp(-x^2/20)"}
time: {end: 100}
output: {directory: out/self-limiting}
