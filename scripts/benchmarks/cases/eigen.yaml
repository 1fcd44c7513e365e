domain: {size: [100, 100], cells: [1024, 1024]}
eigen: {diffusion: 1, weight: "sin(x/7)*cos(y/9) + 0.2*sin(x*y/900) - 0.3", boundary: dirichlet}
