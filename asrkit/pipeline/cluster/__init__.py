"""Shards on many machines: a Dask scheduler, and the jobs of a batch queue that are its workers."""
