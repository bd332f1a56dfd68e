# `./dev api` runs these checks.
version: v2
modules:
  - path: proto
lint:
  use: [STANDARD, COMMENTS]
breaking:
  use: [FILE]
  # Spoken only between the ranks of one build.
  ignore: [proto/leeway/cluster]
