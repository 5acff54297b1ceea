"""Problems whose answer is the same at every date."""
