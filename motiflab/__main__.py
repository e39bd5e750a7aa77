"""`python -m motiflab` is the `motiflab` command."""

from motiflab.cli.main import main

if __name__ == "__main__":
    main()
