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

  # Why the multiword schemes lose: rate classes at the same size with no multiwords, and the schemes with up to the
  # control's size for each set of phones.
  ros_ml_equal: {evaluate: true}
  ros_multiword_switch_large: {same_as: ros_multiword_switch, states: 3100, gaussians: 20000, control: multiword}
  ros_multiword_separate_large: {same_as: ros_multiword_separate, states: 4650, gaussians: 30000, control: multiword}

groups:
  # As the recipe's own bigram is pruned.
  multiword_control: &pruned {language: {min_count: 3}}
  multiword_schemes: *pruned
