# The best system with no oracle, its rate-independent control, and the parts that it is made of.
include: conf/adapted.yaml
systems:
  sat_retied: {method: tri, from: sat, states: 3200, gaussians: 18000, frames_per_gaussian: 50, evaluate: false}
  sat_augmented: {method: augmented, from: sat_retied, iterations: 6, evaluate: false}
  combined_no_duration:
    {method: fp_local, from: sat_augmented, first_pass: sat, limit_ms: 5, control: combined_control}
  combined: &duration {method: duration, from: combined_no_duration, rescore: nbest, control: combined_control}
  combined_control: {method: readapt, from: sat_retied, first_pass: sat, size_of: combined, iterations: 6, control: sat}
