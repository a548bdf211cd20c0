# One system of each family on `sat`. They rescore its output, which saves decoding with each.
systems:
  sat_base: &lists {method: retrain, from: sat, rescore: nbest, tempo: false, control: sat}
  sat_hm_hmm_hyp: &modes {<<: *lists, method: hidden_mode, control: sat_base}
  sat_hm_hmm_oracle: {<<: *modes, source: oracle}
  sat_reg_hyp: {<<: *modes, method: regression}
  sat_duration: {<<: *modes, method: duration}

  sat_large: {<<: *lists, size_of: sat_md, iterations: 8, rescore: lattice}
  sat_md: {method: md, from: sat, rescore: lattice, tempo: false, control: sat_large}
  sat_aux_pitch: {method: auxiliary, from: sat, rescore: lattice, tempo: false, control: sat_large}

  sat_ros_control: &size
    {method: tri, from: sat, states: 2000, gaussians: 15000, rescore: lattice, tempo: false, control: sat}
  sat_ros_tree: {<<: *size, method: word_rate, training: tree, decode: {max_active: 2000}, control: sat_ros_control}
