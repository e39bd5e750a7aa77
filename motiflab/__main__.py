"""`python -m motiflab` is the `motiflab` command."""

from motiflab.cli.main import main

main()
