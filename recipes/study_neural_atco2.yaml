# The study's networks on unscripted air-traffic speech, in five folds and from a flat start; see docs/study/neural.md.
include: [conf/neural.yaml, conf/hybrid_study.yaml]
corpus: {name: atco2}
language: {oov: guess}
sets: {folds: 5}
