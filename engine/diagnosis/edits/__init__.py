"""Finding the line of a fault by changing it."""
