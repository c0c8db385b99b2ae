"""Choose actions within budgets: the best sets of each part of a system, and then one set for each part."""
