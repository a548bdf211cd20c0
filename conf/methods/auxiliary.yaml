# Gaussians conditioned on pitch or rate, on `tri`. They rescore lattices, since the first pass is the same.
systems:
  aux_base: {method: retrain, from: tri, iterations: 20, tolerance: 0.001, rescore: lattice, tempo: false, control: tri}
  aux_base_large:
    {method: retrain, from: tri, size_of: aux_pitch_conditioned, iterations: 6, rescore: lattice, tempo: false, control: tri}

  aux_pitch_conditioned: &pitch {method: auxiliary, from: tri, rescore: lattice, tempo: false, control: aux_base_large}
  aux_pitch_both: {<<: *pitch, form: both}
  aux_pitch_appended: {<<: *pitch, form: appended, control: aux_base}
  aux_rate_conditioned: &rate {<<: *pitch, stream: utterance_mrate}
  aux_rate_both: {<<: *rate, form: both}
  aux_rate_appended: {<<: *rate, form: appended, control: aux_base}

  aux_pitch_conditioned_hidden: &hidden
    {method: marginal, from: aux_pitch_conditioned, rescore: lattice, tempo: false, control: aux_base_large}
  aux_pitch_both_hidden: {<<: *hidden, from: aux_pitch_both}
  aux_pitch_appended_hidden: {<<: *hidden, from: aux_pitch_appended, control: aux_base}
  aux_rate_conditioned_hidden: {<<: *hidden, from: aux_rate_conditioned}
  aux_rate_both_hidden: {<<: *hidden, from: aux_rate_both}
  aux_rate_appended_hidden: {<<: *hidden, from: aux_rate_appended, control: aux_base}

  # What the paper's discussion asks for.
  aux_rate_deltas: {<<: *rate, deltas_only: true}
  aux_rate_phones: {<<: *rate, stream: utterance_phone_rate}
