# Pretrained Whisper, as it is and with the frame period of its log-mel adapted to the speaking rate. Nothing is trained.
# Whisper writes digits and punctuation, so every system of the recipe is scored through its text normaliser.
score: {rules: whisper}

systems:
  whisper: {method: whisper}
  whisper_fp: {method: whisper_fp, control: whisper}
  whisper_fp_slow: {method: whisper_fp, slow_from: 0.7, control: whisper}  # slow speech too
  whisper_known: {method: whisper_known, control: whisper}
