# The study on Killkan, as phone recognition with the frame-period paper's front end; see docs/study/results.md.
# Word-level rate and `combined` model words, so they have no place here.
include: recipes/killkan.yaml
sets: {tempo: []}
export: []
primary: [hm_hmm_hyp, aux_rate_paper_hidden, phones_rate_hyp, omd, placebo_seed]
repeats: 3

groups:
  words: {evaluate: false}
  phones:
    decode: {grammar: phones, lm_weight: 6, penalty: 0, beam: 12, max_active: 1000, lattice_beam: 10}
    control: phones
    systems:
      phones: {control: null}
      placebo_seed: {same_as: tri, seed: 1000}

      base: &lists {method: retrain, from: tri, first_pass: phones, rescore: nbest}
      hm_hmm_hyp: {<<: *lists, method: hidden_mode, control: base}

      # These decode, since a lattice of phones leaves little to choose from.
      aux_base: &converged {method: retrain, from: tri, iterations: 20, tolerance: 0.001}
      aux_rate_paper:
        <<: *converged
        method: auxiliary
        stream: utterance_mrate
        slope_sharing: [gaussian]
        slope_ridges: [1]
        control: aux_base
      aux_rate_paper_hidden: {method: marginal, from: aux_rate_paper, control: aux_base}

      omd_control: {method: retrain, from: tri, size_of: omd, iterations: 8}
      omd: {method: omd, from: tri, path_iterations: 8, control: omd_control}
