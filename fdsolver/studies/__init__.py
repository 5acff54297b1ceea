"""Questions that are put to one solve or to many."""
