systems:
  mono: {method: mono, shortest: 500}
  tri: {method: tri, from: mono, states: 1550, gaussians: 10000}
