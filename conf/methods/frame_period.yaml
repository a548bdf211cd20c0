# Frame-period adaptation on `tri`.
groups:
  frame_period:
    from: tri
    control: tri
    systems:
      fp_known: {method: fp_known}
      fp_rate_hyp: {method: fp_rate, stream: phone_rate}
      fp_rate_oracle: {method: fp_rate, stream: phone_rate, source: oracle}
      fp_rate_signal: {method: fp_rate, stream: tempo}
      fp_likelihood: &with_durations {method: fp_likelihood, duration_weight: 5}
      fp_likelihood_oracle: {<<: *with_durations, source: oracle}
      fp_likelihood_paper: {method: fp_likelihood}
      fp_likelihood_paper_oracle: {method: fp_likelihood, source: oracle}

      # What the paper's conclusion leaves open.
      fp_local: {method: fp_local}
      fp_control: {method: retrain, iterations: 6}
      fp_normalised: {method: fp_local, iterations: 6, control: fp_control}
