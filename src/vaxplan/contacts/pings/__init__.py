"""From GPS pings to a contact graph, after appendix A of Hartnett et al."""
