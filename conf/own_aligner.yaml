# What `asrkit textgrid --train` learns from a folder. Sizes are upper limits, as in baselines.yaml.
corpus: {name: listed, max_skipped: 1}
language: {oov: guess}
export: []
systems:
  # On a few minutes of speech, one Gaussian a state and Baum-Welch give better boundaries than the defaults.
  mono: {method: mono, shortest: 500, mixtures: 1, estimation: baum_welch}
  tri: {method: tri, from: mono, states: 1550, gaussians: 10000}
