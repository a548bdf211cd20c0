# Does the test tell placebos from real effects on the corpus that --corpus names? See docs/study/statistics.md.
include: [conf/adapted.yaml, conf/placebos.yaml]
sets: {tempo: [test], tempos: [1.4], fifths: true}
decode: {lm_weight: 14, penalty: 1}
export: []
primary: [placebo_seed, placebo_rate, sat, fp_local]
repeats: {placebo_seed: 5, placebo_rate: 5, sat: 3, fp_local: 2}

systems:
  mono: {evaluate: false}
  tri: {control: null}
  lda_mllt: {tempo: false}
  sat: {tempo: false}
  base: {method: retrain, from: tri, rescore: nbest, tempo: false, control: tri}
  fp_local: {method: fp_local, from: tri, control: tri}
