"""Tree ensembles, penalised regression and networks, with their tuning and explanations."""
