# Phone recognition on acted dialogue in Kichwa, with the frame-period paper's front end, systems and tables.
include: recipes/paper_frame_period.yaml
corpus: {name: killkan}
export: [trn]
groups:
  phones:
    decode: {lm_weight: 6, penalty: 0, beam: 12, max_active: 1000, lattice_beam: 10} # near what tuning picks on dev
