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

  # The copies of test would double these systems' cost, and say little that those of dev do not.
  fp_rate_hyp: {tempo: [dev]}
  fp_rate_oracle: {tempo: [dev]}
  fp_rate_signal: {tempo: [dev]}
  fp_likelihood: {tempo: [dev]}
  fp_likelihood_oracle: {tempo: [dev]}
  fp_control: {tempo: [dev]}
  fp_normalised: {tempo: [dev]}

  # Steps towards `pomd`, which the paper's own recipe shows.
  rd: {evaluate: false}
  omd_sp: null
  omd_rd: null
  omd_sp_control: null
