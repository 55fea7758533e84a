"""The bundled case files. The first line of each says what it shows."""
