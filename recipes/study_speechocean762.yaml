# The study on learners' English; see docs/study/results.md.
include: [recipes/speechocean762.yaml, conf/three_times.yaml]

systems:
  trigram: null # it would lack the words that only the lexicon has, which the bigram allows

groups:
  not_published:
    evaluate: false
    systems: [fp_control, fp_normalised]
