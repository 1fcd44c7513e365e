# The `cross-diffusion` case of movement_scipy.py: the competitors of Gambino, Lombardo and Sammartino, past the onset.
model:
  name: custom
  reactions: {u: "49.75*u*(1.2 - 0.5*u - 0.4*v)", v: "49.75*v*(1 - 0.38*u - 0.41*v)"}
domain: {size: [20, 20], cells: [256, 256]}
species:
  u: {motility: "0.2 + 0.0001*u + 7*v", initial: "92/53 + 0.1*cos(3.2*x + 1.9*y)*cos(0.6*x - 2.6*y)"}
  v: {motility: "0.2 + 0.3*u + 0.1*v", initial: 44/53}
time: {end: 10}
output: {every: 1000}
checkpoint: {at_end: false}
