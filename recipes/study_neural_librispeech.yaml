# The study's networks on LibriSpeech; see docs/study/neural.md.
include: [recipes/librispeech_neural.yaml, conf/hybrid_study.yaml]

systems:
  # The same network and as many updates, with cross-entropy alone and no jitter.
  tdnn_plain: {same_as: tdnn, mmi_share: 0, tempo_jitter: 0, transform_jitter: 0, control: sat_wide}

groups:
  dev_only: {test: true}
