# Tsuge, Fukada and Kita on any corpus: phone accuracy under a phone bigram, with the period chosen
# from the true transcript as in the paper, and from the first pass.
include: [conf/baselines.yaml, conf/features/atr.yaml]
sets: {fifths: true, tempo: [test]}
systems:
  mono: {evaluate: false}
  tri: {states: 800, gaussians: 4000, control: null}
  fp_rate_hyp: &rate {method: fp_rate, from: tri, stream: mora_rate, control: tri}
  fp_rate_oracle: {<<: *rate, source: oracle}
  fp_likelihood: &likelihood {method: fp_likelihood, from: tri, control: tri}
  fp_likelihood_oracle: {<<: *likelihood, source: oracle}

  # Phone recognition with the frames that each of those systems chose.
  phones: &phones {from: tri, decode: {grammar: phones, lm_weight: 5, penalty: -0.5, beam: 10, max_active: 300, lattice_beam: 3}}
  phones_rate_hyp: {<<: *phones, from: fp_rate_hyp, control: phones}
  phones_rate_oracle: {<<: *phones, from: fp_rate_oracle, control: phones}
  phones_likelihood: {<<: *phones, from: fp_likelihood, control: phones}
  phones_likelihood_oracle: {<<: *phones, from: fp_likelihood_oracle, control: phones}
tables:
  Tables 2 and 3, phones:
    measure: accuracy
    columns: [all, slowest fifth, fastest fifth]
    rows:
      conventional: [phones, phones:slow, phones:fast]
      speaking rate: [phones_rate_oracle, phones_rate_oracle:slow, phones_rate_oracle:fast]
      likelihood: [phones_likelihood_oracle, phones_likelihood_oracle:slow, phones_likelihood_oracle:fast]
      speaking rate, from the first pass: [phones_rate_hyp, phones_rate_hyp:slow, phones_rate_hyp:fast]
      likelihood, from the first pass: [phones_likelihood, phones_likelihood:slow, phones_likelihood:fast]
