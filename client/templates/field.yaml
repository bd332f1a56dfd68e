# Heat a material whose conductivity varies at random from place to place.
#
# The state s solves  -div(diffusion grad s) = u,  and the control u brings it near the target on average.
name: field

mesh:
  rectangle: {cells: [24, 24]}    # the unit square

random:
  g:                              # a random function of x and y, with mean 0
    field:
      covariance: exponential     # rough; gaussian and matern are smoother
      length: 0.5                 # points that are nearer than this have similar values
      variance: 0.1
      terms: 20                   # `leeway check` says how much of the variance they keep

pde:
  diffusion: exp(g)               # positive whatever g is
  boundary:
    - {where: all, dirichlet: 0}

control:
  min: 0
  max: 20

objective:
  target: sin(pi*x)*sin(pi*y)
  l2: 1.0e-4                      # the price of effort

sampling:
  sobol: {samples: 256}           # leave `sampling` out, and leeway finds how many it needs

verify: true                      # also estimate how far the result is from the true optimum
