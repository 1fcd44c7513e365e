# Can a species keep pace with a shifting climate? (Potapov and Lewis 2004, Bulletin of Mathematical Biology 66;
# Berestycki, Diekmann, Nagelkerke and Zegeling 2009, the same journal, 71.) A good stretch moves north at `speed`.
# Here x moves with it, so the habitat stands still, the population drifts south, and analyze and threshold apply.
#   ecotone threshold FILE --vary define.speed --between 0 3
title: A habitat that moves with the climate
model:
  name: custom
  reactions: {birds: "birds*(if(abs(x) < length/2, 1, -1) - birds)"}
define: {speed: 1, length: 6}
domain: {size: [40], cells: [400], origin: [-25]}
species:
  birds: {diffusion: 1, velocity: [-speed], boundary: dirichlet, initial: "abs(x) < length/2"}
time: {end: 60}
output: {directory: out/moving-climate}
