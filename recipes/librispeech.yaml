include: conf/baselines.yaml
corpus: {name: librispeech}
language: {lexicon: cmudict}
