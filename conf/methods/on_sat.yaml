# One system of each family on `sat`. They rescore its output, which saves decoding with each.
groups:
  on_sat_lists:
    from: sat
    rescore: nbest
    tempo: false
    control: sat_base
    systems:
      sat_base: {method: retrain, control: sat}
      sat_hm_hmm_hyp: {method: hidden_mode}
      sat_hm_hmm_oracle: {method: hidden_mode, source: oracle}
      sat_reg_hyp: {method: regression}
      sat_duration: {method: duration}

  on_sat_lattices:
    from: sat
    rescore: lattice
    tempo: false
    systems:
      sat_large: {method: retrain, size_of: sat_md, iterations: 8, control: sat}
      sat_md: {method: md, control: sat_large}
      sat_aux_pitch: {method: auxiliary, control: sat_large}
      sat_ros_control: &size {method: tri, states: 2000, gaussians: 15000, decode: {max_active: 2000}, control: sat}
      sat_ros_tree: {<<: *size, method: word_rate, training: tree, control: sat_ros_control}
