# Pretrained Whisper on LibriSpeech and on time-stretched copies; see docs/reference/neural.md. Nothing is trained.
# Whisper is slow on a CPU, so it hears fixed parts of dev and test. Set both to 1 for all of them.
include: conf/whisper.yaml
corpus: {name: librispeech}
sets: {dev_every: 5, test_every: 10, tempo: [dev, test], tempos: [2.0]}
export: []
primary: [whisper_fp]

systems:
  whisper_known: {test: false}
