"""From tracks of animals to fuzzy rules that move as they do."""
