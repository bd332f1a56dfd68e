# Cool a hot spot whose load is usually mild and now and then severe. A higher CVaR level buys more cooling, and with it
# a lower 99% quantile of the tracking term, which `verify` reports. Compare --set objective.risk.cvar.level=0.5.
name: hot-spot
mesh:
  rectangle: {cells: [16, 16]}
random:
  load: {beta: {alpha: 1.5, beta: 6, min: 0, max: 1000}}
  conductivity: {uniform: {min: 0.8, max: 1.2}}
pde:
  diffusion: conductivity
  source: load*exp(-40*((x - 0.4)^2 + (y - 0.6)^2))
control:
  space: nodal
  min: -150
  max: 0
objective:
  target: 0
  l2: 2.0e-3
  risk: {cvar: {level: 0.99, smoothing: 1.0e-2}}
sampling:
  sobol: {samples: 1024}
verify: true
