"""The `motiflab` command."""
