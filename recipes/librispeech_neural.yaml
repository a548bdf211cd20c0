# The neural hybrids on five hours of LibriSpeech. Give it the --exp of `librispeech` to share `sat` with that.
include: [conf/sampled.yaml, conf/neural.yaml]
corpus: {name: librispeech}
sets: {tempo: [dev], fifths: true}
export: [ctm]
primary: [hybrid_combined]
decode: {lm_weight: 14, penalty: 1} # for the Gaussians, as in `librispeech`

groups:
  networks:
    systems:
      hybrid: {encoder_frames: 1000} # most utterances of train are over 10 s long, and most of dev and test are not
      hybrid_trigram: &trigram {from: hybrid, rescore: lattice, language: {order: 3, min_count: 2}, control: hybrid}

      # The same network on a larger encoder.
      hybrid_base:
        {method: hybrid, from: sat, encoder: openai/whisper-base, encoder_frames: 1000,
         width: 448, dilations: [1], epochs: 4, bfloat16: true, control: hybrid}
      hybrid_base_trigram: {<<: *trigram, from: hybrid_base, control: hybrid_base}

  natural_speech_only:
    tempo: false
    systems: [mono, lda_mllt, hybrid_trigram, hybrid_base, hybrid_base_trigram]

  dev_only:
    test: false
    systems: [hybrid_lists, hybrid_duration, hybrid_control, hybrid_rate, hybrid_augmented]
