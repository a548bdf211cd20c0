"""From error counts to results: analysis by rate, tables, figures and the page."""
