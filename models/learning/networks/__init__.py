"""Neural networks: the models, and their layers and training in torch."""
