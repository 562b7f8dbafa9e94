"""Charts and pages drawn from results."""
