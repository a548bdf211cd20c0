"""Shinozaki and Furui (2004): hidden-mode HMMs, and the regression HMM that they are compared with."""
