# Four kinds of recogniser on time-stretched copies of a tenth of LibriSpeech test; see docs/study/neural.md.
# Whisper's text normaliser scores them all.
include: [recipes/librispeech_neural.yaml, conf/whisper.yaml, conf/wav2vec2.yaml]
sets: {dev_every: 5, test_every: 10, tempo: [test], tempos: [0.5, 0.7, 1.5, 2.0], fifths: false}
export: []
primary: [sat_fp, hybrid_fp, whisper_fp, wav2vec2_fp]

systems:
  sat_fp: {method: fp_local, from: sat, limit_ms: 5, control: sat}
  whisper_fp_slow: null
  whisper_known: null
  wav2vec2_known: null

groups:
  dev_only: {test: true}
  not_published:
    evaluate: false
    systems: [mono, tri, lda_mllt, tdnn, hybrid_trigram, hybrid_base, hybrid_base_trigram]
