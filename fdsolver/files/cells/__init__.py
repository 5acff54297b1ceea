"""From the bytes of a file to rows of cells, and what one cell looks like."""
