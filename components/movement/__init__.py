"""What each species of optimiser keeps, and is tuned by."""
