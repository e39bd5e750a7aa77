"""Edits to a set of motifs, and their replay."""
