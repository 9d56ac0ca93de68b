"""The contract suite's toy economy, which most tests use."""

from cpicast.models.contract.toy_economy import COMPONENTS, PREDICTORS, START, WEIGHTS, dataset, economy, tidy

__all__ = ["COMPONENTS", "PREDICTORS", "START", "WEIGHTS", "dataset", "economy", "tidy"]
