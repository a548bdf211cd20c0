# Two systems that cannot be better than their controls. If the report finds that one is, distrust its other verdicts.
# Include this file beside a `tri`, and name them under `primary` with the same `repeats` as your methods; see docs/study/statistics.md.
systems:
  # The control once more, with another seed.
  placebo_seed: {same_as: tri, seed: 1000, tempo: false, control: tri}

  # A method that gives each utterance the rate of another one, in training and in recognition.
  placebo_rate_control: &rescoring
    {method: retrain, from: tri, iterations: 20, tolerance: 0.001, rescore: lattice, tempo: false, control: tri}
  placebo_rate: {<<: *rescoring, method: auxiliary, stream: shuffled_utterance_mrate, control: placebo_rate_control}
