"""What each view shows, computed without Qt."""
