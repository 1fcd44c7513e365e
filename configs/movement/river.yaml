# The drift paradox (Speirs and Gurney 2001, Ecology 82): how long must a river be to keep a population that the current
# carries out to sea? With these numbers the critical length is 4 pi/sqrt(27) = 2.418.
#   ecotone threshold FILE --vary domain.size.0 --between 0.5 10
#   ecotone threshold FILE --vary species.fish.velocity.0 --between 0 3      the fastest current that it withstands
title: A river's critical length
model:
  name: custom
  reactions: {fish: "fish*(1 - fish)"}
domain: {size: [4], cells: [200]}
species:
  fish:
    diffusion: 1
    velocity: [1]
    boundary: {x_min: no-flux, x_max: dirichlet}   # with neumann at x_max, the fish only drift out
    initial: 0.1
time: {end: 60}
output: {directory: out/river}
