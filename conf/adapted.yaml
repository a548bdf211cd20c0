# The rest of the rate-independent chain: projected features, then speaker-adaptive training.
include: conf/baselines.yaml
systems:
  lda_mllt: {method: lda_mllt, from: tri, states: 2000, gaussians: 15000, control: tri}
  sat: {method: sat, from: lda_mllt, states: 2000, gaussians: 15000, control: lda_mllt}
