# The rate-independent chain. Sizes are upper limits: a small corpus gets fewer states and Gaussians.
systems:
  mono: {method: mono, shortest: 500}
  tri: {method: tri, from: mono, states: 1550, gaussians: 10000, control: mono}
