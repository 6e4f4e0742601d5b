"""The specimen calculation, the publications' figures recomputed, simulations, designs. Private."""
