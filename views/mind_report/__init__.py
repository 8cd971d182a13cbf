"""The report of a mind that was imitated from tracks."""
