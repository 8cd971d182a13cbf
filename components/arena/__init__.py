"""What animals keep, and are tuned by."""
