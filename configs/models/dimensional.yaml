# Beddington-DeAngelis in field units: years, kilometres and animals per square kilometre.
# Results come in the same units, and `analyze` also shows the scaled parameters.
model:
  name: beddington-deangelis
  form: dimensional
  parameters:
    r: 1.5                    # prey growth rate
    K: 400                    # prey carrying capacity
    mu: 60                    # prey eaten = mu prey predator/(alpha + beta prey + gamma predator)
    alpha: 300
    beta: 1
    gamma: 8
    epsilon: 0.025            # predators born for each prey eaten
    nu: 0.4                   # predator death rate
domain: {size: [40], cells: [160]}
species:
  prey: {diffusion: 2, boundary: dirichlet, initial: 200}
  predator: {diffusion: 6, boundary: dirichlet, initial: 5}
time: {end: 80}
output: {directory: out/dimensional}
