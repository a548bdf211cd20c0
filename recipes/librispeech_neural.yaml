# The neural hybrids on five hours of LibriSpeech. Give it the --exp of `librispeech` to share `sat` with that.
include: conf/neural.yaml
corpus: {name: librispeech}
sets: {tempo: [dev], fifths: true}
export: [ctm]
primary: [hybrid_combined]
decode: {lm_weight: 14, penalty: 1} # for the Gaussians, as in `librispeech`

groups:
  networks:
    systems:
      hybrid_trigram: {from: hybrid, rescore: lattice, language: {order: 3, min_count: 2}, control: hybrid}

  natural_speech_only:
    tempo: false
    systems: [mono, lda_mllt, hybrid_trigram]

  dev_only:
    test: false
    systems: [hybrid_lists, hybrid_duration, hybrid_control, hybrid_rate, hybrid_augmented]
