"""The method for a liquid that is driven through a tube, as the engine runs it."""
