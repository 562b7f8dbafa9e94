"""The studies of an epidemic among people, on a contact graph (Hartnett et al.)."""
