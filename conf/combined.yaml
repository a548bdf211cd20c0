# The best system with no oracle, built from `sat`, and its rate-independent control. See docs/study/results.md.
include: conf/adapted.yaml
systems:
  sat_retied: {method: tri, from: sat, states: 3200, gaussians: 18000, frames_per_gaussian: 50, evaluate: false}
  combined_no_duration: &period
    method: fp_local
    from: sat_retied
    first_pass: sat
    iterations: 6
    limit_ms: 5
    least_change: 0
    control: combined_control
  combined: &duration {method: duration, from: combined_no_duration, rescore: nbest, control: combined_control}

  # The same tree, size, iterations and rounds of adaptation.
  combined_control: {method: readapt, from: sat_retied, first_pass: sat, size_of: combined, iterations: 6, control: sat}

  # The control with what the duration score holds apart from rate: its reward for each phone, then its durations.
  combined_phone_count: {<<: *duration, method: phone_count, from: combined_control, tempo: false}
  combined_no_rate: {<<: *duration, from: combined_control, history: 0, tempo: false}

  # With other parts left out.
  combined_no_history: {<<: *duration, history: 0, tempo: [dev]}
  combined_only_duration: {<<: *duration, from: combined_control, tempo: [dev]}
  sat_period: {<<: *period, iterations: 0, evaluate: false}
  combined_no_augmentation: {<<: *duration, from: sat_period, tempo: [dev]} # with no training for rate of any kind

  # Training at three tempos, in place of training at the normalised rate.
  sat_augmented: {method: augmented, from: sat_retied, iterations: 6, evaluate: false}
  augmented_period: {<<: *period, from: sat_augmented, iterations: 0, tempo: [dev], control: combined_no_duration}
