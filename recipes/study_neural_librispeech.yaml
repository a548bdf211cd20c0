# The study's networks on LibriSpeech; see docs/study/neural.md.
include: [recipes/librispeech_neural.yaml, conf/hybrid_study.yaml]

groups:
  dev_only: {test: true}
