# Multi-duration HMMs on `tri`, each beside a single-path model of its size.
groups:
  multi_duration:
    from: tri
    tempo: false
    systems:
      # The paths get as many passes of EM as their controls.
      mp: {method: mp, path_iterations: 8, control: mp_control}
      md: {method: md, path_iterations: 8, control: md_control}
      omd: {method: omd, path_iterations: 8, control: omd_control}

      # POMD's two sets: the faster half of the speakers, and the slower half, which stands in for read speech.
      sp: {method: first_set, states: 1000, gaussians: 5000, evaluate: false}
      omd_first: {method: omd, from: sp, path_iterations: 8, evaluate: false}
      rd: {method: second_set, from: sp, control: tri}

  parallel_paths:
    method: parallel
    from: omd_first
    tempo: false
    systems:
      omd_sp: {beside: [sp], control: omd_sp_control}
      omd_rd: {beside: [rd], control: omd_sp_control}
      pomd: {beside: [sp, rd], control: pomd_control}

  single_path_controls: # each is trained on both sets
    method: retrain
    from: tri
    iterations: 8
    tempo: false
    control: tri
    systems:
      mp_control: {size_of: mp}
      md_control: {size_of: md}
      omd_control: {size_of: omd}
      omd_sp_control: {from: sp, size_of: omd_sp}
      pomd_control: {from: sp, size_of: pomd}
