"""`python -m asrkit` is the `asrkit` command."""

from asrkit.cli.main import main

main()
