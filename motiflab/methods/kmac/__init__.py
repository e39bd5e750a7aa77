"""K-mer set memories and their discovery by KMAC (Guo, Tian, Zeng, Guo and Gifford)."""
