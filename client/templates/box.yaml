# Heat a block in three dimensions, with a flow through it.
#
# The temperature s solves  -div(diffusion grad s) + velocity·grad s = u.
name: box

mesh:
  box: {cells: [12, 6, 6], max: [2, 1, 1]}

random:
  k: {uniform: {min: 0.8, max: 1.2}}
  flow: {normal: {mean: 2, stddev: 0.3}}

pde:
  diffusion: k
  velocity: [flow, 0, 0]          # times the heat capacity per volume
  boundary:                       # left and right are x, bottom and top y, front and back z; the rest is insulated
    - {where: left, dirichlet: 20}
    - {where: top, robin: {coefficient: 1, ambient: 20}}

control:
  min: 0
  max: 300

objective:
  target: 50                      # the temperature that you want
  weight: x > 1                   # where it matters
  l2: 1.0e-3                      # the price of effort

sampling:
  gauss: {points: 3}              # for each random variable, so 9 samples

verify: true                      # also estimate how far the result is from the true optimum
