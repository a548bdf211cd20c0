"""The forms in which corpora are listed. Each reader returns a `Listing`."""
