# The rate-independent chain. Sizes are upper limits: a small corpus gets as many states and
# Gaussians as a held-out part of its training set shows that it can train. `sample_minutes` saves time
# on a large corpus, and changes nothing on one with less than twice that much speech.
systems:
  mono: {method: mono, shortest: 500, sample_minutes: 17}
  tri: {method: tri, from: mono, states: 1550, gaussians: 10000, sample_minutes: 100, control: mono}
