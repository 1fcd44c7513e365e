# Your own reactions: a food chain whose plant stays put and has a growing season.
model:
  name: custom
  parameters: {season: "1 + 0.3*sin(2*pi*t/25)", attack: 3}
  reactions:                  # the keys name the species
    plant: "plant*(season - plant) - grazing"
    hare: "0.6*grazing - hunting - 0.3*hare"
    lynx: "0.5*hunting - 0.08*lynx"
define:
  grazing: "attack*plant*hare/(1 + 2*plant)"
  hunting: "hare*lynx/(1 + hare)"
domain: {size: [40, 30], cells: [40, 30]}
species:
  plant: {diffusion: 0, initial: 0.8}
  hare: {diffusion: 0.5, initial: "0.3*(1 + 0.5*noise)"}
  lynx: {diffusion: 2, initial: "0.1*(x < 10)"}
time: {end: 100}
output: {directory: out/custom, formats: [hdf5, vtk]}
