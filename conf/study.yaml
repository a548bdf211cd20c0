# For a new corpus: the baselines, each paper's main system with its control, and our combination of them.
include: conf/combined_only.yaml
primary: [hm_hmm_hyp, aux_rate_paper_hidden, fp_rate_hyp, omd, ros_ml, combined]

systems:
  base: {method: retrain, from: tri, rescore: nbest, control: tri}
  hm_hmm_hyp: {method: hidden_mode, from: tri, rescore: nbest, control: base}

  # The paper's model has slopes for each Gaussian, and its claim is for a rate that recognition integrates out.
  aux_base: {method: retrain, from: tri, iterations: 20, tolerance: 0.001, rescore: lattice, control: tri}
  aux_rate_paper:
    {method: auxiliary, from: tri, stream: utterance_mrate, slope_sharing: [gaussian], slope_ridges: [1],
     rescore: lattice, control: aux_base, evaluate: false}
  aux_rate_paper_hidden: {method: marginal, from: aux_rate_paper, rescore: lattice, control: aux_base}
  # Ours chooses which Gaussians share their slopes.
  aux_rate_control:
    {method: retrain, from: tri, size_of: aux_rate_conditioned, iterations: 6, rescore: lattice, control: tri}
  aux_rate_conditioned:
    {method: auxiliary, from: tri, stream: utterance_mrate, rescore: lattice, control: aux_rate_control}

  fp_rate_hyp: {method: fp_rate, from: tri, stream: phone_rate, control: tri}

  omd_control: {method: retrain, from: tri, size_of: omd, iterations: 8, control: tri}
  omd: {method: omd, from: tri, path_iterations: 8, control: omd_control}

  # As in the paper, up to 1.8 times the baseline's size.
  ros_large_control:
    method: tri
    from: tri
    states: 2790
    gaussians: 18000
    frames_per_state: 300
    frames_per_gaussian: 50
    decode: {max_active: 2000}
    control: tri
  ros_ml: {same_as: ros_large_control, method: word_rate, control: ros_large_control}
