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
  fp_known: {tempo: [dev]}
  fp_rate_hyp: {tempo: [dev]}
  fp_likelihood: {tempo: [dev]}
  fp_local: {tempo: [dev]}

  # Lesser variants and ablations are compared on dev only. Testing them too adds over an hour of CPU.
  hm_hmm_enrate: {test: false}
  hm_mw_hyp: {test: false}
  hm_mw_oracle: {test: false}
  hm_trp_hyp: {test: false}
  hm_trp_oracle: {test: false}
  hm_sentence_hyp: {test: false}
  hm_sentence_oracle: {test: false}
  reg_enrate: {test: false}
  reg_learned: {test: false}
  hm_weighted_oracle: {test: false}
  aux_pitch_both: {test: false}
  aux_rate_both: {test: false}
  aux_pitch_both_hidden: {test: false}
  aux_pitch_appended_hidden: {test: false}
  aux_rate_conditioned_hidden: {test: false}
  aux_rate_both_hidden: {test: false}
  aux_rate_appended_hidden: {test: false}
  aux_rate_deltas: {test: false}
  aux_rate_phones: {test: false}
  fp_rate_oracle: {test: false, tempo: [dev]}
  fp_rate_signal: {test: false, tempo: [dev]}
  fp_likelihood_oracle: {test: false, tempo: [dev]}
  fp_control: {test: false, tempo: [dev]}
  fp_normalised: {test: false, tempo: [dev]}
  mp: {test: false}
  mp_control: {test: false}
  ros_deletion: {test: false}
  multiword: {test: false}
  ros_multiword_whole: {test: false}
  ros_multiword_separate: {test: false}
  ros_multiword_switch: {test: false}
  ros_short: {test: false}
  ros_switching: {test: false}
  combined_no_history: {test: false}
  combined_only_duration: {test: false}
  combined_no_augmentation: {test: false}

  # Steps towards `pomd`, which the paper's own recipe shows.
  rd: {evaluate: false}
  omd_sp: null
  omd_rd: null
  omd_sp_control: null
