# Heat a plate of uncertain conductivity to a wanted temperature.
#
# leeway finds the control u, here a heat input per area, that minimises
#     the mean over everything random of  1/2 ∫ (s - target)²,  plus  l2/2 ∫ u²  +  l1 ∫ |u|,
# where the state s, here the temperature, solves  -div(diffusion grad s) = source + gain u.
# Any consistent units will do. Most values may be formulas in x, y and the names under `constants` and `random`.
name: heat

mesh:
  rectangle: {cells: [40, 20], min: [0, 0], max: [2, 1]}
  # file: part.msh                # a Gmsh mesh, in place of the rectangle

constants:
  room: 20

random:                           # what you do not know exactly: uniform, normal, lognormal or beta
  k: {lognormal: {mu: 0, sigma: 0.3}}   # around 1, give or take 30%
  film: {uniform: {min: 2, max: 6}}

pde:
  diffusion: k                    # the conductivity
  source: 0                       # heat that you do not control
  gain: 1                         # where the control acts; `x > 1` would be the right half alone
  boundary:                       # left, right, bottom, top, all or a Gmsh group; the rest is insulated
    - {where: left, dirichlet: 30}                                # a fixed temperature
    - {where: right, robin: {coefficient: film, ambient: room}}   # convection
    # - {where: top, flux: 5}                                     # heat that flows in

control:
  min: 0                          # it heats, and cannot cool
  max: 100

objective:
  target: 35                      # the temperature that you want
  l2: 1.0e-3                      # the price of effort: a lower one follows the target more closely
  l1: 1.0e-2                      # a higher one heats in fewer places

verify: true                      # also estimate how far the result is from the true optimum
