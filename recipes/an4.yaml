# Every method on AN4. With 773 test words it shows that a system works, not which of two is better.
include:
  - conf/adapted.yaml
  - conf/methods/hidden_mode.yaml
  - conf/methods/auxiliary.yaml
  - conf/methods/frame_period.yaml
  - conf/methods/multi_duration.yaml
  - conf/methods/word_rate.yaml
  - conf/methods/speakers_and_genones.yaml
  - conf/combined.yaml
corpus: {name: an4}
sets: {tempo: [test]}
systems:
  phones: {from: tri, tempo: false, decode: {grammar: phones, lm_weight: 5, penalty: -0.5, max_active: 300}}
  boundaries: {method: boundaries, from: sat, evaluate: false}
  english_map: {method: map, from: english, tempo: false, control: sat}
