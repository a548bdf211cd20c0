# Word-level rate models on `tri`. Each has a control of its own size, tied anew and searched alike.
systems:
  ros_control: &retied
    method: tri
    from: tri
    states: 1550
    gaussians: 10000
    tempo: false
    decode: {max_active: 2000} # with rate classes every word is in the search twice
  # The paper's rate-dependent models had 1.8 times the Gaussians of its baseline.
  ros_large_control: &large {<<: *retied, states: 2800, gaussians: 18000, control: ros_control}

groups:
  word_rate:
    <<: *large
    method: word_rate
    control: ros_large_control
    systems:
      ros_ml: {training: ml}
      ros_zero_length: {reduced: zero_length}
      ros_deletion: {reduced: deletion}
      ros_shuffled: {shuffled: true} # a placebo, with classes by chance

  word_rate_at_equal_size:
    <<: &two_classes
      <<: *retied
      method: word_rate
      control: ros_control
    systems:
      ros_ml_equal: {training: ml}
      ros_map: {training: map, from: ros_control}

  # An LM has multiwords as words only if it is estimated for the system, so the control has its own too.
  multiword_control:
    <<: *retied
    language: &own_lm {order: 2}
    systems:
      multiword_control: {}
      multiword: {method: multiword, control: multiword_control}
      multiword_unreduced: {method: multiword, least_reduced: null, control: multiword_control}

  multiword_schemes:
    <<: *two_classes
    from: multiword
    language: *own_lm
    control: multiword
    systems:
      ros_multiword_whole: {multiwords: whole}
      ros_multiword_separate: {multiwords: separate}
      ros_multiword_switch: {multiwords: switch}

  ros_beyond_the_paper:
    <<: *two_classes
    training: tree
    systems:
      ros_tree: {}
      ros_short: {fast_topology: skip}
      ros_switching: {learn_switching: true}

  duration_score:
    from: tri
    rescore: nbest
    tempo: false
    systems:
      duration: {method: duration, control: duration_control}
      duration_control: {method: retrain, size_of: duration, iterations: 4, control: tri}
