"""Training of controllers by mean rank: of their numbers, and of the rules themselves."""
