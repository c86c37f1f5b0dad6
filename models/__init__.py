"""Physics of air, kernels and beds; materials; fitting."""
