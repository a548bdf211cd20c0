# Each paper's main system on learners' English, whose rate varies far more than that of audiobooks.
include: [conf/combined.yaml, conf/study.yaml]
corpus: {name: speechocean762}
sets: {fifths: true}
export: [ctm]
repeats: {combined: 3}
decode: {lm_weight: 16, penalty: 2} # near what tuning picks on dev

systems:
  tri: {states: 900, gaussians: 6000}
  ros_large_control: {states: 1620, gaussians: 10800} # 1.8 times the size of tri
  combined: {stream: tempo, word_reward: 10} # on dev, these help here and not on LibriSpeech or ATCO2

  fp_control: {method: retrain, from: tri, iterations: 6, control: tri}
  fp_normalised: {method: fp_local, from: tri, iterations: 6, control: fp_control}
