# The study's systems on time-stretched copies of a quarter of LibriSpeech test; see docs/study/results.md.
include: [conf/sampled.yaml, conf/combined.yaml, conf/study.yaml, conf/three_times.yaml]
corpus: {name: librispeech}
sets: {test_every: 4, tempo: [test], tempos: [0.7, 0.85, 1.2, 1.4], fifths: false}
decode: {lm_weight: 14, penalty: 1}
repeats: 1

systems:
  fp_local: {method: fp_local, from: tri, control: tri}

groups:
  not_published:
    evaluate: false
    systems: [
      sat, trigram, aux_rate_control, aux_rate_conditioned,
      combined_no_duration, combined_phone_count, combined_no_rate,
    ]
