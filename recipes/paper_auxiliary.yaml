# Stephenson, Magimai-Doss and Bourlard on any corpus: monophones of four Gaussians a state, each with
# its own slopes, and pitch or rate observed or hidden. For the paper's isolated-word task, add
# `--set decode.grammar=word_list`; only one-word utterances are then scored.
include: conf/features/phonebook.yaml
rate: {system: mono}
systems:
  mono: {method: mono, mixtures: 4, evaluate: false}
  mono6: {method: mono, mixtures: 6, evaluate: false}
  base: &base {method: retrain, from: mono, estimation: baum_welch, iterations: 20, tolerance: 0.001}
  base6: {<<: *base, from: mono6, control: base}

groups:
  pitch:
    <<: &observed {<<: *base, method: auxiliary, slope_sharing: [gaussian], slope_ridges: [1], control: base6}
    stream: pitch
    systems:
      aux_pitch_both: {form: both}
      aux_pitch_appended: {form: appended, control: base}
      aux_pitch_conditioned: {form: conditioned}

  rate:
    <<: &rate {<<: *observed, stream: utterance_mrate}
    systems:
      aux_rate_both: {form: both}
      aux_rate_appended: {form: appended, control: base}
      aux_rate_conditioned: {form: conditioned}

  hidden:
    method: marginal
    control: base
    systems:
      aux_pitch_both_hidden: {from: aux_pitch_both}
      aux_pitch_appended_hidden: {from: aux_pitch_appended}
      aux_pitch_conditioned_hidden: {from: aux_pitch_conditioned}
      aux_rate_both_hidden: {from: aux_rate_both}
      aux_rate_appended_hidden: {from: aux_rate_appended}
      aux_rate_conditioned_hidden: {from: aux_rate_conditioned}

  beyond_the_paper:
    <<: *rate
    systems:
      aux_rate_deltas: {deltas_only: true}
      aux_rate_phones: {stream: utterance_phone_rate, first_pass: base}

tables:
  Table 1, pitch:
    columns: [observed, hidden]
    show: [parameters]
    rows:
      Baseline, 4 Gaussians: [base, base]
      Baseline, 6 Gaussians: [base6, base6]
      p(x|a,q) p(a|q): [aux_pitch_both, aux_pitch_both_hidden]
      p(x|q) p(a|q): [aux_pitch_appended, aux_pitch_appended_hidden]
      p(x|a,q) p(a): [aux_pitch_conditioned, aux_pitch_conditioned_hidden]
  Table 2, rate:
    columns: [observed, hidden]
    show: [parameters]
    rows:
      Baseline, 4 Gaussians: [base, base]
      Baseline, 6 Gaussians: [base6, base6]
      p(x|a,q) p(a|q): [aux_rate_both, aux_rate_both_hidden]
      p(x|q) p(a|q): [aux_rate_appended, aux_rate_appended_hidden]
      p(x|a,q) p(a): [aux_rate_conditioned, aux_rate_conditioned_hidden]
