"""What every layer needs: errors, notes, random streams, quantities and the executor."""
