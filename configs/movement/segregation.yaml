# Competitors that avoid each other (Shigesada, Kawasaki and Teramoto 1979, Journal of Theoretical Biology 79), with the
# numbers of Gambino, Lombardo and Sammartino (2012, Mathematics and Computers in Simulation 82). They part once b > 5.297.
#   ecotone threshold FILE --vary define.b --between 1 10
title: Segregation by cross-diffusion
model:
  name: custom
  reactions: {u: "49.75*u*(1.2 - 0.5*u - 0.4*v)", v: "49.75*v*(1 - 0.38*u - 0.41*v)"}
define: {b: 6.5}
domain: {size: ["2*pi"], cells: [200]}
species:
  u: {motility: "0.2 + 0.0001*u + b*v", initial: "equilibrium*(1 + 0.01*noise)"}
  v: {motility: "0.2 + 0.3*u + 0.1*v", initial: equilibrium}
time: {end: 60}
output: {directory: out/segregation}
