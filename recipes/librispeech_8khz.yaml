# Models for radio and telephone speech to start from: LibriSpeech in a narrow band, with a noisy copy of itself.
include: conf/sampled.yaml
corpus: {name: librispeech, altered_copies: 1}
features: {sample_rate: 8000, low_hz: 200, high_hz: 3600}
sets: {evaluate: [dev]}
export: []
systems:
  mono: {evaluate: false}
  tri: {evaluate: false}
  lda_mllt: {evaluate: false}
