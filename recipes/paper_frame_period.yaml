# Tsuge, Fukada and Kita on any corpus: phone accuracy under a phone bigram, with the period chosen
# from the true transcript as in the paper, and from the first pass.
include: [conf/baselines.yaml, conf/features/atr.yaml]
sets: {fifths: true, tempo: [test]}
systems:
  mono: {evaluate: false}
  tri: {states: 800, gaussians: 4000, control: null}

groups:
  words:
    from: tri
    control: tri
    systems:
      fp_rate_hyp: {method: fp_rate, stream: mora_rate}
      fp_rate_oracle: {method: fp_rate, stream: mora_rate, source: oracle}
      fp_likelihood_paper_oracle: {method: fp_likelihood, source: oracle}
      fp_likelihood: &with_durations {method: fp_likelihood, duration_weight: 5}
      fp_likelihood_oracle: {<<: *with_durations, source: oracle}

  # Phone recognition with the frames that each of those systems chose.
  phones:
    decode: {grammar: phones, lm_weight: 5, penalty: -0.5, beam: 10, max_active: 300, lattice_beam: 3}
    control: phones
    systems:
      phones: {from: tri, control: null}
      phones_rate_hyp: {from: fp_rate_hyp}
      phones_rate_oracle: {from: fp_rate_oracle}
      phones_paper_oracle: {from: fp_likelihood_paper_oracle}
      phones_likelihood: {from: fp_likelihood}
      phones_likelihood_oracle: {from: fp_likelihood_oracle}

tables:
  Tables 2 and 3, phones:
    measure: accuracy
    columns: [all, slowest fifth, fastest fifth]
    rows:
      conventional: [phones, phones:slow, phones:fast]
      speaking rate: [phones_rate_oracle, phones_rate_oracle:slow, phones_rate_oracle:fast]
      likelihood: [phones_paper_oracle, phones_paper_oracle:slow, phones_paper_oracle:fast]
      likelihood and durations: [phones_likelihood_oracle, phones_likelihood_oracle:slow, phones_likelihood_oracle:fast]
      speaking rate, from the first pass: [phones_rate_hyp, phones_rate_hyp:slow, phones_rate_hyp:fast]
      likelihood and durations, from the first pass:
        [phones_likelihood, phones_likelihood:slow, phones_likelihood:fast]
