"""From audio and a transcript to timed words and phones. It knows no recipe and no method.

`aligner.py` calls the steps in their order: `text/`, `segment/`, `adapt.py`, `search/` and `refine/`.
"""
