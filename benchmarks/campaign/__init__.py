"""Do the stated errors hold? Hard problems, drawn at random, against independent answers."""
