"""One module for each family of ioctls, and the table that names them."""
