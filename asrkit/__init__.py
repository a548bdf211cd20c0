"""Staged GMM-HMM speech recognition experiments on speaking rate."""

__version__ = "0.1.0"
