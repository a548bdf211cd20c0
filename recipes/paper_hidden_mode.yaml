# Shinozaki and Furui (2004) on any corpus: monophones, 100-best lists, and every model with every
# source of rate. The paper's baselines have 28 or 64 Gaussians a state.
include: conf/features/mfcc_e_d_n_z.yaml
rate: {system: mono}
systems:
  mono: {method: mono, mixtures: 28, iterations: 30, realign_every: 2}
  base: &base {method: retrain, from: mono, estimation: baum_welch, rescore: nbest, control: mono}
  reg_hyp: &reg {<<: *base, method: regression, control: base}
  reg_oracle: {<<: *reg, source: oracle}
  reg_enrate: {<<: *reg, stream: enrate}
  reg_learned: {<<: *reg, stream: learned}
  hm_hmm_hyp: &hm {<<: *base, method: hidden_mode, modes: 4, control: base}
  hm_hmm_oracle: {<<: *hm, source: oracle}
  hm_hmm_enrate: {<<: *hm, stream: enrate}
  hm_hmm_learned: {<<: *hm, stream: learned}
  hm_hmm3_hyp: &three {<<: *hm, modes: 3}
  hm_hmm3_oracle: {<<: *three, source: oracle}
  hm_hmm3_enrate: {<<: *three, stream: enrate}
  hm_hmm3_learned: {<<: *three, stream: learned}
  hm_mw_hyp: &mw {<<: *hm, controls: weights}
  hm_mw_oracle: {<<: *mw, source: oracle}
  hm_mw_enrate: {<<: *mw, stream: enrate}
  hm_mw_learned: {<<: *mw, stream: learned}
  hm_trp_hyp: &trp {<<: *hm, controls: transitions}
  hm_trp_oracle: {<<: *trp, source: oracle}
  hm_trp_enrate: {<<: *trp, stream: enrate}
  hm_trp_learned: {<<: *trp, stream: learned}
  hm_sentence_hyp: &sentence {<<: *hm, per_utterance: true, context_words: null}
  hm_sentence_oracle: {<<: *sentence, source: oracle}
  hm_sentence_enrate: {<<: *sentence, stream: enrate}
  hm_sentence_learned: {<<: *sentence, stream: learned}
tables:
  Figures 9 and 10, with the oracle rate:
    measure: accuracy
    rows:
      BASE: [base]
      REG: [reg_oracle]
      HM-MW: [hm_mw_oracle]
      HM-TRP: [hm_trp_oracle]
      HM-HMM: [hm_hmm_oracle]
      One mode a sentence: [hm_sentence_oracle]
  Tables 3 and 4:
    measure: accuracy
    columns: [REG, HM-HMM with 3 modes, HM-HMM with 4 modes]
    rows:
      BASE: [base, base, base]
      HYP: [reg_hyp, hm_hmm3_hyp, hm_hmm_hyp]
      ENRATE: [reg_enrate, hm_hmm3_enrate, hm_hmm_enrate]
      LEARNED: [reg_learned, hm_hmm3_learned, hm_hmm_learned]
      ORACLE: [reg_oracle, hm_hmm3_oracle, hm_hmm_oracle]
