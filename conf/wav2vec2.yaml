# Pretrained wav2vec2, as it is and with its frame period adapted to the speaking rate. Nothing is trained.
# The model learned from all of LibriSpeech's training sets. `model` names another CTC model.
systems:
  wav2vec2: {method: ctc}
  wav2vec2_fp: {method: ctc_fp, control: wav2vec2}
  wav2vec2_known: {method: ctc_known, control: wav2vec2}
