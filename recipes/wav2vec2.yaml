# Pretrained wav2vec2 on fixed parts of LibriSpeech, and on time-stretched copies; see docs/study/neural.md.
include: conf/wav2vec2.yaml
corpus: {name: librispeech}
sets: {dev_every: 5, test_every: 10, tempo: [test], tempos: [1.5, 2.0]}
export: []
primary: [wav2vec2_fp]

systems:
  wav2vec2_known: null
