# Choose the powers of three heaters whose places are fixed.
#
# The control is one number for each actuator, and the heat input is the sum of these times the actuators' shapes.
# The temperature s solves  -div(diffusion grad s) + reaction s = source + heat input.
name: heaters

mesh:
  rectangle: {cells: [48, 16], max: [3, 1]}

constants:
  room: 20

random:
  k: {normal: {mean: 1, stddev: 0.1, min: 0.5}}   # `min` cuts off the impossible values
  loss: {uniform: {min: 1, max: 3}}

pde:
  diffusion: k
  reaction: loss                  # with the source: the faces lose loss*(s - room) to the air
  source: loss*room
  boundary:                       # the edges that are not named are insulated
    - {where: left, dirichlet: room}

control:
  actuators:                      # a comparison is 1 where it holds, and 0 elsewhere
    - abs(x - 0.5) < 0.25 && abs(y - 0.5) < 0.25
    - abs(x - 1.5) < 0.25 && abs(y - 0.5) < 0.25
    - abs(x - 2.5) < 0.25 && abs(y - 0.5) < 0.25
  min: 0                          # of each heater, per area
  max: 800

objective:
  target: 60                      # the temperature that you want
  weight: x > 0.5                 # where it matters
  l2: 1.0e-5                      # the price of effort

# With measured values in place of the laws above: a CSV file with the columns k and loss.
# sampling: {scenarios: {file: measured.csv}}

verify: true                      # also estimate how far the result is from the true optimum
