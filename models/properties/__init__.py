"""Properties of air, steam and water, transfer coefficients, and sorption."""
