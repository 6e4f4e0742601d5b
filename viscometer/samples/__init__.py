"""What the methods share about the gases and liquids that they measure."""
