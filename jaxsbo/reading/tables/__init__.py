"""Tables as rows and columns of cells, and the description of what they mean."""
