# The auxiliary-variable paper's front end: 10 cepstra less their mean, their deltas and C0's, 21 in all.
features:
  {sample_rate: 8000, shift_ms: 8.3, window: hamming, cepstra: 10, energy: c0, static_energy: false,
   deltas: 1, normalise: utterance}
