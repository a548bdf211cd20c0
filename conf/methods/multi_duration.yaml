# Multi-duration HMMs on `tri`, each beside a single-path model of its size.
groups:
  multi_duration:
    from: tri
    tempo: false
    systems:
      mp: {method: mp, control: mp_control}
      md: {method: md, control: md_control}
      omd: {method: omd, control: omd_control}
      rd: {method: second_set, control: tri} # the slowest speakers stand in for read speech

  parallel_paths:
    method: parallel
    from: omd
    tempo: false
    systems:
      omd_sp: {beside: [tri], control: omd_sp_control}
      omd_rd: {beside: [rd], control: omd_sp_control}
      pomd: {beside: [tri, rd], control: pomd_control}

  single_path_controls:
    method: retrain
    from: tri
    iterations: 8
    tempo: false
    control: tri
    systems:
      mp_control: {size_of: mp}
      md_control: {size_of: md}
      omd_control: {size_of: omd}
      omd_sp_control: {size_of: omd_sp}
      pomd_control: {size_of: pomd}
