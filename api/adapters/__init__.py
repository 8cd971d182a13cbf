"""essaim inside other libraries."""
