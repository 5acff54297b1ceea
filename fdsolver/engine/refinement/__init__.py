"""Error control: solve on nested meshes, extrapolate, estimate the errors, and refine."""
