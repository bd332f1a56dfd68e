# `./dev api` runs these checks.
version: v2
modules:
  - path: proto
lint:
  use: [STANDARD, COMMENTS]
  # Comments are the API's reference, and this is not part of the API.
  ignore_only:
    COMMENTS: [proto/leeway/cluster]
breaking:
  use: [FILE]
  # Spoken only between the ranks of one build.
  ignore: [proto/leeway/cluster]
