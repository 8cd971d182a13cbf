"""Training of controllers by mean rank."""
