"""Recipes: YAML with includes, checked settings, and the project folder."""
