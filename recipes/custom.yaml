# Your own corpus, named with --corpus. Include files of conf/methods/ to add their systems.
include: conf/baselines.yaml
corpus: {name: custom}
systems:
  base: {method: retrain, from: tri, rescore: nbest, control: tri}
  hm_hmm_hyp: &modes {method: hidden_mode, from: tri, modes: 4, rescore: nbest, control: base}
  hm_hmm_oracle: {<<: *modes, source: oracle}
