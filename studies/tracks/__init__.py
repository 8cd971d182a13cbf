"""Tracks of animals, and the files that trackers write."""
