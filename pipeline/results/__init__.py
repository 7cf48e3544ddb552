"""What a run yields, and the files that hold it."""
