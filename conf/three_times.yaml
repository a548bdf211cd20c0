# The study's plan, to include after conf/study.yaml and conf/combined.yaml; see docs/study/results.md.
# Its comparisons are one for each paper, one for `combined`, and a placebo. Each is trained three times.
sets: {fifths: true}
export: []
primary: [hm_hmm_hyp, aux_rate_paper_hidden, fp_rate_hyp, omd, ros_ml, combined, placebo_seed]
repeats: 3

systems:
  tri: {control: null}
  sat: {control: tri}
  trigram: {from: sat, rescore: lattice, language: {order: 3}, control: sat}
  placebo_seed: {same_as: tri, seed: 1000, control: tri}

groups:
  not_published:
    evaluate: false
    systems: [mono, lda_mllt, combined_no_history, combined_only_duration, combined_no_augmentation, augmented_period]
