"""What agents sense about their own search, for controllers to read."""
