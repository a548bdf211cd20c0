# Each paper's main system on learners' English, whose rate varies far more than that of audiobooks.
include: conf/combined.yaml
corpus: {name: speechocean762}
sets: {fifths: true}
export: [ctm]
primary: [hm_hmm_hyp, aux_rate_conditioned, fp_rate_hyp, omd, ros_ml, combined]
repeats: {combined: 3}
decode: {lm_weight: 16, penalty: 2} # near what tuning picks on dev

systems:
  tri: {states: 900, gaussians: 6000}

  base: {method: retrain, from: tri, rescore: nbest, control: tri}
  hm_hmm_hyp: {method: hidden_mode, from: tri, rescore: nbest, control: base}

  aux_rate_control:
    {method: retrain, from: tri, size_of: aux_rate_conditioned, iterations: 6, rescore: lattice, control: tri}
  aux_rate_conditioned:
    {method: auxiliary, from: tri, stream: utterance_mrate, rescore: lattice, control: aux_rate_control}

  fp_rate_hyp: {method: fp_rate, from: tri, stream: phone_rate, control: tri}
  fp_control: {method: retrain, from: tri, iterations: 6, control: tri}
  fp_normalised: {method: fp_local, from: tri, iterations: 6, control: fp_control}

  omd_control: {method: retrain, from: tri, size_of: omd, iterations: 8, control: tri}
  omd: {method: omd, from: tri, control: omd_control}

  # As in the paper, 1.8 times the baseline's size.
  ros_large_control: &large
    method: tri
    from: tri
    states: 1620
    gaussians: 10800
    frames_per_state: 300
    frames_per_gaussian: 50
    decode: {max_active: 2000}
    control: tri
  ros_ml: {<<: *large, method: word_rate, control: ros_large_control}
