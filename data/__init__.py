"""The simulated demo data, installed as `motiflab_data`."""
