# Theorems 2.2 and 3.1: with interference omega above alpha the equilibrium attracts everything, and as J11 < 0 no
# diffusivities make a pattern. For the opposite case see ../turing.yaml.
#   ecotone verify FILE
title: Melese and Gakkhar's stable equilibrium
model:
  name: leslie-gower
  parameters: {alpha: 1, beta: 0.3, omega: 1.2, gamma: 0.9, b: 0.2}
domain: {size: [50], cells: [100]}
species:
  prey: {diffusion: 1, initial: "0.5 + 0.3*noise"}
  predator: {diffusion: 100, initial: 0.2}
time: {end: 100}
output: {directory: out/melese-gakkhar}
