"""Results out: text, JSON and plots."""
