# Word-level rate models on `tri`. The retied ones have its size; their control is `tri` tied once more.
systems:
  ros_control: &retied {method: tri, from: tri, states: 1550, gaussians: 10000, tempo: false, control: tri}

groups:
  word_rate:
    <<: &two_classes
      <<: *retied
      method: word_rate
      decode: {max_active: 2000} # every word is in the search twice, so the same hypotheses need twice the HMMs
      control: ros_control
    systems:
      ros_ml: {training: ml}
      ros_map: {training: map, control: tri}
      ros_zero_length: {reduced: zero_length}
      ros_deletion: {reduced: deletion}

  multiword_control:
    <<: *retied
    systems:
      multiword: {method: multiword, control: ros_control}

  multiword_schemes:
    <<: *two_classes
    from: multiword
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
