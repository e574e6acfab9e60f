"""Point out the rows and columns of a table that change what it means."""
