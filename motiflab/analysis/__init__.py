"""What can be learned about a set of motifs, whichever method found them."""
