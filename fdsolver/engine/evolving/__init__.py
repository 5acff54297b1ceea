"""Problems in which the date matters, stepped back in time."""
