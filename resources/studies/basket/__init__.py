"""A study's `[basket]`: its files, its codes, and the tree that COICOP codes imply."""
