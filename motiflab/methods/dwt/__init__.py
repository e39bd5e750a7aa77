"""Dinucleotide weight tensors (Omidi et al. 2017), one module per step."""
