# Multi-duration HMMs on `tri`, each beside a single-path model of its size.
systems:
  mp: {method: mp, from: tri, tempo: false, control: mp_control}
  md: {method: md, from: tri, tempo: false, control: md_control}
  omd: {method: omd, from: tri, tempo: false, control: omd_control}
  rd: {method: second_set, from: tri, tempo: false, control: tri} # the slowest speakers stand in for read speech
  omd_sp: &joined {method: parallel, from: omd, beside: [tri], tempo: false, control: omd_sp_control}
  omd_rd: {<<: *joined, beside: [rd]}
  pomd: {<<: *joined, beside: [tri, rd], control: pomd_control}

  mp_control: &control {method: retrain, from: tri, size_of: mp, iterations: 8, tempo: false, control: tri}
  md_control: {<<: *control, size_of: md}
  omd_control: {<<: *control, size_of: omd}
  omd_sp_control: {<<: *control, size_of: omd_sp}
  pomd_control: {<<: *control, size_of: pomd}
