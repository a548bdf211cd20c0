# Every method on five hours of LibriSpeech. It builds its own lexicon and LM; see docs/reference/corpora.md.
include:
  - conf/sampled.yaml
  - conf/methods/hidden_mode.yaml
  - conf/methods/auxiliary.yaml
  - conf/methods/frame_period.yaml
  - conf/methods/multi_duration.yaml
  - conf/methods/word_rate.yaml
  - conf/methods/speakers_and_genones.yaml
  - conf/methods/on_sat.yaml
  - conf/combined.yaml
corpus: {name: librispeech}
sets: {tempo: [dev, test], fifths: true}
export: [ctm, slf, nbest]
primary: [hm_hmm_hyp, aux_rate_paper_hidden, fp_rate_hyp, omd, ros_ml, combined]
repeats: {combined: 3}
decode: {lm_weight: 14, penalty: 1} # what tuning picks for `tri` on dev

systems:
  sat_trigram: {from: sat, rescore: lattice, language: {order: 3, min_count: 2}, control: sat}

  # Steps towards `pomd`, which the paper's own recipe shows.
  rd: {evaluate: false}
  omd_sp: null
  omd_rd: null
  omd_sp_control: null

groups:
  # As the recipe's own bigram is pruned.
  multiword_control: &pruned {language: {min_count: 3}}
  multiword_schemes: *pruned

  natural_speech_only:
    tempo: false
    systems: [mono, lda_mllt, sat_trigram]

  # The copies of test would double these systems' cost, and say little that those of dev do not.
  stretched_dev_only:
    tempo: [dev]
    systems: [
      fp_known, fp_rate_hyp, fp_rate_oracle, fp_rate_signal, fp_likelihood, fp_likelihood_oracle,
      fp_likelihood_paper, fp_likelihood_paper_oracle, fp_local, fp_control, fp_normalised,
    ]

  # Lesser variants and ablations. Testing them too adds over an hour of CPU.
  dev_only:
    test: false
    systems: [
      hm_hmm_enrate, hm_mw_hyp, hm_mw_oracle, hm_trp_hyp, hm_trp_oracle, hm_sentence_hyp, hm_sentence_oracle,
      hm_weighted_oracle, reg_enrate, reg_learned,
      aux_pitch_both, aux_pitch_both_hidden, aux_pitch_appended_hidden, aux_rate_both, aux_rate_both_hidden,
      aux_rate_conditioned_hidden, aux_rate_appended_hidden, aux_rate_deltas, aux_rate_phones,
      aux_rate_both_paper, aux_rate_both_paper_hidden,
      fp_rate_oracle, fp_rate_signal, fp_likelihood_oracle, fp_control, fp_normalised,
      fp_likelihood_paper, fp_likelihood_paper_oracle,
      mp, mp_control,
      ros_ml_equal, ros_shuffled, ros_deletion, ros_short, ros_switching,
      multiword_control, multiword, multiword_unreduced,
      ros_multiword_whole, ros_multiword_separate, ros_multiword_switch,
      combined_no_history, combined_only_duration, combined_no_augmentation, augmented_period,
    ]
