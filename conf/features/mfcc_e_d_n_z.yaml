# HTK's MFCC_E_D_N_Z: 12 cepstra less their mean, their deltas and the energy's delta, 25 in all.
# Shinozaki and Furui used it for the lecture task, and Ohkawa and others throughout.
features:
  {window: hamming, spectrum: magnitude, filters: 24, low_hz: 0, energy: log, static_energy: false,
   deltas: 1, normalise: utterance}
