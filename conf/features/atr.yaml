# The frame-period paper's front end: 12 cepstra and log power with their deltas, 26 in all.
# The paper names no mean subtraction; it is kept here because other corpora mix microphones.
features: {window_ms: 20, window: hamming, preemphasis: 0.98, filters: 16, energy: log, deltas: 1}
