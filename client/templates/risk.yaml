# Cool a hot spot so that even the worst days are bearable.
#
# The state s solves  -div(diffusion grad s) = source + u.  Each outcome has its own miss, 1/2 ∫ (s - target)², and
# `risk` says which of the outcomes count.
name: risk

mesh:
  rectangle: {cells: [16, 16]}    # the unit square

random:
  load: {beta: {alpha: 2, beta: 8, min: 0, max: 800}}   # mostly mild, now and then severe
  k: {uniform: {min: 0.8, max: 1.2}}

pde:
  diffusion: k
  source: load*exp(-30*((x - 0.5)^2 + (y - 0.5)^2))
  boundary:
    - {where: all, dirichlet: 0}

control:
  min: -200
  max: 0                          # it cools, and cannot heat

objective:
  target: 0
  l2: 2.0e-3                      # the price of effort
  risk:                           # leave it out, and the mean of all outcomes counts
    cvar:
      level: 0.95                 # the mean of the worst 5%
      smoothing: 1.0e-2           # about a hundredth of the spread of the miss

sampling:
  sobol: {samples: 512}           # enough of them must fall among the worst 5%

verify: true                      # also estimate how far the result is from the true optimum
