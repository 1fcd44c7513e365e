# Theorems 2.5, 4.4 and 5.1: solutions enter u + v <= 3.25, both species persist, and a Lyapunov function falls.
#   ecotone verify FILE
title: Khellaf and Hamri's global stability
model:
  name: leslie-gower-khellaf-hamri
  parameters: {a: 0.2, alpha: 1, beta: 0.5, gamma: 2, b: 1, k: 1}
species:
  prey: {initial: 0.05}
  predator: {initial: 4}
time: {end: 40}
output: {directory: out/khellaf-hamri-paper, every: 0.1}
