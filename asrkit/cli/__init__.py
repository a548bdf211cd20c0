"""Commands: parse, call, print. Imports are lazy so that `--help` answers at once."""
