"""State spaces: the generator of the uncontrolled state, discretised on one mesh."""
