"""The bundled studies. Each repeats a published one, and holds its figures."""
