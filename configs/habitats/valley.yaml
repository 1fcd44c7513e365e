# Reserves in farmland, in metres and years, with densities per square kilometre. Both maps are synthetic, made by
# scripts/examples/make_valley.py. docs/tutorial.md works through this file.
title: Which reserves hold both species?
model:
  name: custom
  parameters: {births: 2, deaths: 0.5, crowding: 0.015, attack: 1, handling: 0.01, conversion: 0.02, mortality: 0.6}
  reactions:
    prey: "prey*(births*quality - deaths - crowding*prey) - attack*prey*predator/(1 + handling*prey)"
    predator: "conversion*attack*prey*predator/(1 + handling*prey) - mortality*predator"
define:
  quality:                    # of forest, scrub and pasture; crops, villages and water have none
    file: valley-cover.tif
    classes: {41: 1, 52: 0.7, 81: 0.35, other: 0}
domain:
  file: valley-reserves.gpkg
  cell_size: 100
species:                      # some of the animals that reach a reserve's edge are lost
  prey: {diffusion: 30000, boundary: {type: robin, a: 1, b: 50}, initial: 50}
  predator: {diffusion: 100000, boundary: {type: robin, a: 1, b: 300}, initial: 0.5}
time: {end: 200}
output: {directory: out/valley, every: 50, formats: [hdf5, geotiff]}
