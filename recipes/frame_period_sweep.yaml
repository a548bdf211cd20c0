# How does the frame period of the features bear on slow and fast speech? `tri` is trained at each period, and tested
# on natural speech and on time-stretched copies. --corpus names another corpus.
include: conf/baselines.yaml
sets: {tempo: [test]}
export: []
systems:
  mono: {evaluate: false}
sweeps:
  frame_period:
    system: tri
    over: {features.shift_ms: [6, 8, 10, 12, 14]}
