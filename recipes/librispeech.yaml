# Every method on five hours of LibriSpeech. docs/results.md names the lexicon and LM behind its figures.
include:
  - conf/adapted.yaml
  - conf/methods/hidden_mode.yaml
  - conf/methods/auxiliary.yaml
  - conf/methods/frame_period.yaml
  - conf/methods/multi_duration.yaml
  - conf/methods/word_rate.yaml
  - conf/methods/on_sat.yaml
  - conf/combined.yaml
corpus: {name: librispeech}
sets: {tempo: [dev, test], fifths: true}
export: [ctm, slf, nbest]
systems:
  mono: {tempo: false}
  lda_mllt: {tempo: false}
  sat_trigram: {from: sat, rescore: lattice, language: {order: 3}, tempo: false, control: sat}
