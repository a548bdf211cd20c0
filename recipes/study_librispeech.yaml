# The study on LibriSpeech, with every row of the papers' tables; see docs/study/results.md.
include:
  - conf/sampled.yaml
  - conf/combined.yaml
  - conf/papers.yaml
  - conf/methods/speakers_and_genones.yaml
  - conf/three_times.yaml
corpus: {name: librispeech}
decode: {lm_weight: 14, penalty: 1} # near what tuning picks on dev

systems:
  trigram: {language: {min_count: 2}}

groups:
  # As the recipe's own bigram is pruned.
  multiword_control: &pruned {language: {min_count: 3}}
  multiword_schemes: *pruned
