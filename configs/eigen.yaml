# Can a species take hold where it grows only at one end? Run with `ecotone eigen`.
domain: {size: [1], cells: [200]}
eigen: {diffusion: 0.1, weight: "cos(pi*x) - 0.2", boundary: neumann, count: 3}
