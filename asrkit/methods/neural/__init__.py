"""Recognisers with neural networks. They need the extra `neural`, but only to run.

Every module here is imported when methods are listed, so none imports torch or transformers at its top:
it asks `base/neural.py` for them inside its functions.
"""
