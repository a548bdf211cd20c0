# One hour of unscripted air-traffic speech, in five folds: from a flat start, and from the ready model `english`.
include: conf/adapted.yaml
corpus: {name: atco2}
language: {oov: guess}
sets: {folds: 5, fifths: true}
export: [trn]
primary: [english_map, english_retied]

systems:
  mono: {evaluate: false}
  tri: {control: null}
  lda_mllt: {evaluate: false}
  sat: {control: tri}
  sat_retied: {method: tri, from: sat, gaussians: 7000, frames_per_gaussian: 30, control: sat} # as large as `english`
  english_map: {method: map, from: english, control: sat_retied}
  english_retied: {method: tri, from: english_map, control: sat_retied}
