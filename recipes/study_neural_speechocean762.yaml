# The study's networks on learners' English; see docs/study/neural.md.
include: [recipes/speechocean762_neural.yaml, conf/hybrid_study.yaml]

groups:
  dev_only: {test: true}
