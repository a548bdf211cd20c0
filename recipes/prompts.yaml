# A quick tour on 25 minutes of one speaker: the baselines, a rate-aware model, and what a change of
# tempo costs and a new frame period gives back.
include: conf/baselines.yaml
corpus: {name: prompts}
sets: {tempo: [test], tempos: [0.5, 0.7, 1.4, 2]}
primary: [fp_likelihood]
features: {sample_rate: 8000}
systems:
  base: {method: retrain, from: tri, rescore: nbest, control: tri}
  hm_hmm_hyp: &modes {method: hidden_mode, from: tri, modes: 4, rescore: nbest, control: base}
  hm_hmm_oracle: {<<: *modes, source: oracle}
  fp_likelihood:
    {method: fp_likelihood, from: tri, periods_ms: [5, 6, 7, 8, 9, 10, 11, 12, 14, 17, 20], limit_ms: 10, control: tri}
