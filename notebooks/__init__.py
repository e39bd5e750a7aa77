"""The notebooks that `motiflab lab` copies out, installed as `motiflab_notebooks`."""
