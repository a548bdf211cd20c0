# Word-level rate models on `tri`. The retied ones have its size; their control is `tri` tied once more.
systems:
  ros_control: &size {method: tri, from: tri, states: 1550, gaussians: 10000, tempo: false, control: tri}
  # Every word is in the search twice, so the same hypotheses need twice as many active HMMs.
  ros_ml: &ros {<<: *size, method: word_rate, decode: {max_active: 2000}, control: ros_control}
  ros_map: {<<: *ros, training: map, control: tri}
  ros_zero_length: {<<: *ros, reduced: zero_length}
  ros_deletion: {<<: *ros, reduced: deletion}

  multiword: {<<: *size, method: multiword, control: ros_control}
  ros_multiword_whole: &multi {<<: *ros, from: multiword, multiwords: whole, control: multiword}
  ros_multiword_separate: {<<: *multi, multiwords: separate}
  ros_multiword_switch: {<<: *multi, multiwords: switch}

  # Beyond the paper.
  ros_tree: &tree {<<: *ros, training: tree}
  ros_short: {<<: *tree, fast_topology: skip}
  ros_switching: {<<: *tree, learn_switching: true}
  duration: {method: duration, from: tri, rescore: nbest, tempo: false, control: duration_control}
  duration_control: {method: retrain, from: tri, size_of: duration, iterations: 4, rescore: nbest, tempo: false, control: tri}
