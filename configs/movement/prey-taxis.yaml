# Predators that climb their prey's gradient (Kareiva and Odell 1987, American Naturalist 130) even out a Turing
# pattern, as Lee, Hillen and Lewis showed (2009, Journal of Biological Dynamics 3).
#   ecotone threshold FILE --vary species.predator.taxis.prey --between 0 60      how much taxis ends the pattern
title: Prey-taxis against a Turing pattern
model:
  name: leslie-gower
  parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}
domain: {size: [80, 60], cells: [96, 72]}
species:
  prey: {diffusion: 1, initial: "equilibrium*(1 + 0.05*noise)"}
  predator: {diffusion: 20, taxis: {prey: 10}, initial: equilibrium}
time: {end: 400}
output: {directory: out/prey-taxis}
