# The auxiliary-variable paper on any corpus: monophones of four Gaussians a state, with pitch or rate
# observed or hidden. For its isolated-word task, add `--set decode.grammar=word_list`; only
# one-word utterances are then scored.
include: conf/features/phonebook.yaml
rate: {system: mono}
systems:
  mono: {method: mono, mixtures: 4, evaluate: false}
  mono6: {method: mono, mixtures: 6, evaluate: false}
  base: &base {method: retrain, from: mono, estimation: baum_welch, iterations: 20, tolerance: 0.001}
  base6: {<<: *base, from: mono6, control: base}
  aux_pitch_both: &pitch {<<: *base, method: auxiliary, stream: pitch, form: both, control: base6}
  aux_pitch_appended: {<<: *pitch, form: appended, control: base}
  aux_pitch_conditioned: {<<: *pitch, form: conditioned}
  aux_rate_both: &rate {<<: *pitch, stream: utterance_mrate}
  aux_rate_appended: {<<: *rate, form: appended, control: base}
  aux_rate_conditioned: {<<: *rate, form: conditioned}
  aux_pitch_both_hidden: {method: marginal, from: aux_pitch_both, control: base}
  aux_pitch_appended_hidden: {method: marginal, from: aux_pitch_appended, control: base}
  aux_pitch_conditioned_hidden: {method: marginal, from: aux_pitch_conditioned, control: base}
  aux_rate_both_hidden: {method: marginal, from: aux_rate_both, control: base}
  aux_rate_appended_hidden: {method: marginal, from: aux_rate_appended, control: base}
  aux_rate_conditioned_hidden: {method: marginal, from: aux_rate_conditioned, control: base}
  aux_rate_deltas: {<<: *rate, form: conditioned, deltas_only: true}
  aux_rate_phones: {<<: *rate, form: conditioned, stream: utterance_phone_rate, first_pass: base}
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
