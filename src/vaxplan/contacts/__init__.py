"""The epidemic among people: contact graphs, their statistics and exact simulation."""
