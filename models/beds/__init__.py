"""Whole dryers: a lumped bed, a deep fixed bed, a cross-flow bed and a bed in steam."""
