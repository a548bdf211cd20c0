"""Recipes, stages, the experiment directory and parallel execution."""
