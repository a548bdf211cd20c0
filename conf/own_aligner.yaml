# What `asrkit textgrid --train` learns from a folder. Sizes are upper limits, as in baselines.yaml.
corpus: {name: listed, max_skipped: 1}
export: []
systems:
  mono: {method: mono, shortest: 500}
  tri: {method: tri, from: mono, states: 1550, gaussians: 10000}
