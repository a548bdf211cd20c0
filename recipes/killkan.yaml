# Phone recognition on acted dialogue in Kichwa, with the frame-period paper's front end, systems and tables.
include: recipes/paper_frame_period.yaml
corpus: {name: killkan}
export: [trn]
groups:
  phones:
    decode: {lm_weight: 7, penalty: 0.5, beam: 12, max_active: 500, lattice_beam: 5} # near what tuning picks on dev
