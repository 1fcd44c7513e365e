# Theorem 6.1: memory destabilises an equilibrium that is stable without it, and a stable cycle appears.
#   ecotone verify FILE
#   ecotone threshold FILE --vary model.parameters.delta --between 1e-5 100     both ends of the Hopf interval
title: Duque's cycle from memory
model:
  name: beddington-deangelis-memory
  parameters: {a: 3, b: 1, c: 0.01, d: 0.1, m: 2, delta: 4}
species:
  prey: {initial: 0.2}
  predator: {initial: 0.2}
  memory: {initial: 0.1}
time: {end: 3000}
output: {directory: out/duque, every: 1}
