"""N-gram language models: their storage, estimation, pruning and the ARPA format."""
