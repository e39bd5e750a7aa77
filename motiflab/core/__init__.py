"""The types and kernels that every other package builds on."""
