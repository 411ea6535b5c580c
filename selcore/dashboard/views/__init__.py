"""What each page shows: one module or folder a page."""
