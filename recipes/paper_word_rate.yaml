# Zheng, Franco and Stolcke on any corpus. Each p is against the control of that row: a rate-independent
# system of its size, or for a rate-independent row the same without what it adds.
include: [conf/baselines.yaml, conf/methods/word_rate.yaml]
systems:
  mono: {evaluate: false}
  tri: {control: null}
  duration: null
  duration_control: null
tables:
  Table 1, rate-dependent acoustic models:
    show: [parameters, p_value]
    rows:
      rate-independent: [ros_control]
      standard training: [ros_ml]
      adaptation: [ros_map]
      rate-independent at the size of standard training: [ros_large_control]
  Table 2, rate-dependent pronunciations:
    show: [parameters, p_value]
    rows:
      rate-independent: [ros_large_control]
      rate-dependent phones: [ros_ml]
      with zero-length phones: [ros_zero_length]
      with deleted phones: [ros_deletion]
  Table 3, multiwords:
    show: [parameters, p_value]
    rows:
      rate-independent: [multiword]
      no switch inside multiwords: [ros_multiword_whole]
      separate phones for multiwords: [ros_multiword_separate]
      switching inside multiwords: [ros_multiword_switch]
