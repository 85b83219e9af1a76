"""Documents and photos, kept in the database so that every process and a backup see them."""
