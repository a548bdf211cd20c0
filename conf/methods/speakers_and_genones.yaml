# What the baseline of Zheng, Franco and Stolcke has beyond `tri`. See docs/study/methods/baselines.md.
groups:
  speakers_and_genones:
    from: tri
    tempo: false
    systems:
      tri_retied: &retied {method: tri, states: 1550, gaussians: 10000, control: tri}
      vtln: {<<: *retied, method: vtln, control: tri_retied}
      # Fewer Gaussians pay for its further weights.
      genone: {method: genone, states: 3000, gaussians: 9400, control: tri_retied}
      gender: {method: gender, control: gender_control}
      gender_control: {method: retrain, size_of: gender, iterations: 8, control: tri}
