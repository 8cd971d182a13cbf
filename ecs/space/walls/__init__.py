"""An arena's obstacles and boundary, in one index that moves, searches, rays and fields share."""
