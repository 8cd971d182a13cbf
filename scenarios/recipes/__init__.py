"""The built-in algorithms, a family to a file. Every module here is loaded."""
