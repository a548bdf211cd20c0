# Networks on the states and alignments of `sat`, and the papers' ideas on the better one; see docs/reference/neural.md.
# They need the extra `neural`. The encoder of `hybrid` was pretrained on 680,000 hours of speech.
include: conf/adapted.yaml
groups:
  networks:
    decode: {lm_weight: 8.5, penalty: 1.5, beam: 18, max_active: 3000, look_ahead: 0.7}
    systems:
      tdnn:
        {method: tdnn, from: sat, epochs: 10, mmi_share: 0.7, tempo_jitter: 0.15, transform_jitter: 0.25,
         prior_scale: 0.7, bfloat16: true, decode: {lm_weight: 7, penalty: 1}, control: sat}
      hybrid: {method: hybrid, from: sat, width: 448, dilations: [1], epochs: 4, bfloat16: true, control: sat}

      # These keep the network as it is.
      hybrid_fp: &period {method: fp_local, from: hybrid, limit_ms: 5, control: hybrid}
      hybrid_lists: {from: hybrid, rescore: nbest, control: hybrid}
      hybrid_duration: &duration {method: duration, from: hybrid, rescore: nbest, control: hybrid_lists}

      # These train it further, by as many updates as their control.
      hybrid_control: &further {method: fine_tune, from: hybrid, bfloat16: true, control: hybrid}
      hybrid_rate: {<<: *further, stream: phone_rate, control: hybrid_control}
      hybrid_augmented: {<<: *further, tempos: [0.75, 1, 1, 1.35], control: hybrid_control}

      hybrid_combined: {<<: *duration, first_pass: hybrid_fp, control: hybrid}
