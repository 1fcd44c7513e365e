# Theorem 4.4: with a lethal edge, both species persist exactly when each can invade. Here the predator only just can.
#   ecotone verify FILE
#   ecotone threshold FILE --vary domain.size.0 --between 2 12     the prey needs pi, the predator 6.2145
title: Cantrell and Cosner's permanence theorem
model:
  name: beddington-deangelis
  parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}
domain: {size: [7], cells: [140]}
species:
  prey: {diffusion: 1, boundary: dirichlet, initial: "sin(pi*x/7)"}
  predator: {diffusion: 0.5, boundary: dirichlet, initial: "0.05*sin(pi*x/7)"}
time: {end: 400}
output: {directory: out/cantrell-cosner}
