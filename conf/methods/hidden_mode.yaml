# Shinozaki and Furui's models on `tri`. A name ends in the source of its rate.
systems:
  base: {method: retrain, from: tri, rescore: nbest, tempo: false, control: tri}
  hm_hmm_hyp: &hyp {method: hidden_mode, from: tri, rescore: nbest, tempo: false, control: base}
  hm_hmm_oracle: &oracle {<<: *hyp, source: oracle}
  hm_hmm_enrate: {<<: *hyp, stream: enrate}
  hm_hmm_learned: &learned {<<: *hyp, stream: learned}
  hm_mw_hyp: {<<: *hyp, controls: weights}
  hm_mw_oracle: {<<: *oracle, controls: weights}
  hm_trp_hyp: {<<: *hyp, controls: transitions}
  hm_trp_oracle: {<<: *oracle, controls: transitions}
  hm_sentence_hyp: &sentence {<<: *hyp, per_utterance: true, context_words: null} # a stretch would pick its own mode
  hm_sentence_oracle: {<<: *sentence, source: oracle}
  reg_hyp: {<<: *hyp, method: regression}
  reg_oracle: {<<: *oracle, method: regression}
  reg_enrate: {<<: *hyp, method: regression, stream: enrate}
  reg_learned: {<<: *learned, method: regression}

  # Beyond the paper: whole lattices, a tuned weight for the rate stream, and the first pass.
  base_lattice: {method: retrain, from: tri, rescore: lattice, tempo: false, control: tri}
  hm_lattice_hyp: {<<: *hyp, rescore: lattice, control: base_lattice}
  hm_weighted_oracle: {<<: *oracle, side_weights: [1, 4]}
  hm_first_pass_learned: {<<: *learned, rescore: null, control: base_lattice}
