# The study's plan for the hybrid, to include after a neural recipe; see docs/study/neural.md.
# Its one planned comparison is trained three times. Time-stretched speech is left to the recipe `study_neural_tempo`.
sets: {tempo: [], fifths: true}
export: []
primary: [hybrid_combined]
repeats: 3

systems:
  # The networks search more widely than `sat`, so their control does too.
  sat_wide: {from: sat, decode: {beam: 18, max_active: 3000}, control: sat}
  tdnn: {control: sat_wide}
  hybrid: {control: sat_wide}

  hybrid_no_rate: {same_as: hybrid_duration, history: 0, control: hybrid_lists}

groups:
  not_published:
    evaluate: false
    systems: [mono, tri, lda_mllt]
