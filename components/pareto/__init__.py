"""What a search of several objectives keeps."""
