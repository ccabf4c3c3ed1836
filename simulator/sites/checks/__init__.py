"""Each module compares one side of what was shown with the truth."""
