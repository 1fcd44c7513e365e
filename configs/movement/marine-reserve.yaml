# A protection zone (Du and Shi 2006, Journal of Differential Equations 229): the prey go everywhere, and the predators
# are kept out of a round reserve. Without it the prey could not invade, and with a large enough one they can.
#   ecotone analyze FILE
#   ecotone threshold FILE --vary define.radius --between 0.3 3
title: A marine reserve
model:
  name: leslie-gower
  parameters: {alpha: 3, beta: 0.2, omega: 0.5, gamma: 0.5, b: 0.5}
define: {radius: 2.5}
domain: {size: [10, 8], cells: [40, 32]}
species:
  prey: {diffusion: 1, initial: 0.5}
  predator: {diffusion: 1, inside: "(x - 3.5)^2 + (y - 4)^2 > radius^2", initial: 0.5}
time: {end: 80}
output: {directory: out/marine-reserve}
