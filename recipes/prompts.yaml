# A quick tour on 25 minutes of one speaker: the baselines, a rate-aware model, and what a change of
# tempo costs and a new frame period gives back.
include: conf/baselines.yaml
corpus: {name: prompts}
sets: {tempo: [test]}
features: {sample_rate: 8000}
systems:
  base: {method: retrain, from: tri, rescore: nbest, control: tri}
  hm_hmm_hyp: &modes {method: hidden_mode, from: tri, modes: 4, rescore: nbest, control: base}
  hm_hmm_oracle: {<<: *modes, source: oracle}
  fp_likelihood: {method: fp_likelihood, from: tri, control: tri}
