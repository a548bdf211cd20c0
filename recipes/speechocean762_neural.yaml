# The neural hybrids on learners' English. Give it the --exp of `speechocean762` to share `sat` with that.
include: conf/neural.yaml
corpus: {name: speechocean762}
sets: {tempo: [dev], fifths: true}
export: [ctm]
primary: [hybrid_combined]
decode: {lm_weight: 16, penalty: 2} # for the Gaussians, as in `speechocean762`

systems:
  tri: {states: 900, gaussians: 6000}

groups:
  dev_only:
    test: false
    systems: [hybrid_lists, hybrid_duration, hybrid_control, hybrid_rate, hybrid_augmented]
