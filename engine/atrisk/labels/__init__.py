"""What the labels and column names in other people's tables mean."""
