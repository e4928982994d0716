"""What a search found, who was behind it, and how that is saved."""
