include: conf/baselines.yaml
corpus: {name: an4}
