"""Budgets, constraints, and the strategies that turn them into doses."""
