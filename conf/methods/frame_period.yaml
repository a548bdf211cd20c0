# Frame-period adaptation on `tri`.
systems:
  fp_known: {method: fp_known, from: tri, control: tri}
  fp_rate_hyp: &rate {method: fp_rate, from: tri, stream: phone_rate, control: tri}
  fp_rate_oracle: {<<: *rate, source: oracle}
  fp_rate_signal: {<<: *rate, stream: tempo}
  fp_likelihood: &likelihood {method: fp_likelihood, from: tri, control: tri}
  fp_likelihood_oracle: {<<: *likelihood, source: oracle}

  # What the paper's conclusion leaves open.
  fp_local: &local {method: fp_local, from: tri, control: tri}
  fp_control: {method: retrain, from: tri, iterations: 6, control: tri}
  fp_normalised: {<<: *local, iterations: 6, control: fp_control}
