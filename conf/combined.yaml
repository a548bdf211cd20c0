# `combined` with its ablations. conf/combined_only.yaml has it without them.
include: conf/combined_only.yaml
systems:
  # The control with what the duration score holds apart from rate: its reward for each phone, then its durations.
  combined_phone_count: &rescored
    {method: phone_count, from: combined_control, rescore: nbest, control: combined_control, tempo: false}
  combined_no_rate: {<<: *rescored, method: duration, history: 0}

  # With other parts left out.
  combined_no_history: {<<: *rescored, method: duration, from: combined_no_duration, history: 0, tempo: [dev]}
  combined_only_duration: {<<: *rescored, method: duration, tempo: [dev]}
  sat_period: &period
    method: fp_local
    from: sat_retied
    first_pass: sat
    iterations: 0
    limit_ms: 5
    least_change: 0
    control: combined_control
    evaluate: false
  # With no training for rate of any kind.
  combined_no_augmentation: {<<: *rescored, method: duration, from: sat_period, tempo: [dev]}

  # Training at three tempos, in place of training at the normalised rate.
  sat_augmented: {method: augmented, from: sat_retied, iterations: 6, evaluate: false}
  augmented_period: {<<: *period, from: sat_augmented, evaluate: true, tempo: [dev], control: combined_no_duration}
