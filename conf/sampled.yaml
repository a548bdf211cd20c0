# For several hours of training speech: the baselines' early iterations read samples of it, in turn. On LibriSpeech's
# five hours that takes a third less time, with no more errors on dev.
include: conf/adapted.yaml
systems:
  mono: {sample_minutes: 17}
  tri: &sampled {sample_minutes: 100, iterations: 26, realign_every: 11}
  lda_mllt: *sampled
  sat: *sampled
