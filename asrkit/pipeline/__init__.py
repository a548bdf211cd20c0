"""Steps and their fingerprints, stages, the experiment folder, and parallel execution."""
