"""The revision of each kind of step. Raise one with any change to what such steps write.

That rebuilds them, and all that is made from them, in every experiment. A change to one method
raises the `revision` of its class instead. A new default needs neither: settings are fingerprinted.
"""

REVISIONS = {
    "data": 2,
    "lang": 2,
    "guessing": 2,  # the lexicon, with `language.oov: guess`
    "lm": 1,
    "features": 1,
    "models": 1,
    "align": 1,
    "rate": 1,
    "utterance_rates": 1,
    "streams": 2,
    "regressor": 1,
    "decode": 2,
    "word_list": 2,  # decoding with that grammar
    "rescore": 2,
    "score": 3,
    "export": 2,
    "report": 3,
}
