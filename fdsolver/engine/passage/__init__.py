"""The parts of the forward equation: its times, its coordinate and its step."""
