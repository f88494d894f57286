"""The specifications: one package each, and the metrology and steps that they share."""
