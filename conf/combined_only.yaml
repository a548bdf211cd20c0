# The best system with no oracle, built from `sat`, and its rate-independent control. See docs/study/results.md.
include: conf/adapted.yaml
systems:
  sat_retied: {method: tri, from: sat, states: 3200, gaussians: 18000, frames_per_gaussian: 50, evaluate: false}
  combined_no_duration:
    method: fp_local
    from: sat_retied
    first_pass: sat
    iterations: 6
    limit_ms: 5
    least_change: 0
    control: combined_control
  combined: {method: duration, from: combined_no_duration, rescore: nbest, control: combined_control}

  # The same tree, size, iterations and rounds of adaptation.
  combined_control: {method: readapt, from: sat_retied, first_pass: sat, size_of: combined, iterations: 6, control: sat}
