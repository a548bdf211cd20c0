# Phone recognition on acted dialogue in Kichwa, with the frame-period paper's front end, systems and tables.
include: recipes/paper_frame_period.yaml
corpus: {name: killkan}
export: [trn]
