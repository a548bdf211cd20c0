"""What the tools do with an experiment's folder. Only these modules import recipes and methods."""
