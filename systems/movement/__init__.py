"""One way of moving to a file."""
