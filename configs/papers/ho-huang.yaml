# Theorems 3.1, 3.5 and 3.8: where the prey isocline falls throughout, the equilibrium is globally stable.
#   ecotone verify FILE
title: Ho and Huang's self-limiting predator
model:
  name: self-limiting
  parameters: {delta: 0.5, beta: 1}
  functions: {g: "1 - prey", p: "2*prey/(1.5 + prey)", q: "prey"}
species:
  prey: {initial: 0.1}
  predator: {initial: 0.6}
time: {end: 60}
output: {directory: out/ho-huang, every: 0.1}
