# The rate-independent chain. Sizes are upper limits: a small corpus gets as many states and
# Gaussians as a held-out part of its training set shows that it can train.
decode: {beam: 12} # a fifth faster than the default of 13, with as few errors on dev
systems:
  mono: {method: mono, shortest: 500}
  tri: {method: tri, from: mono, states: 1550, gaussians: 10000, control: mono}
