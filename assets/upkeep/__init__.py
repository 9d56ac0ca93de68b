"""What a home still has to make, and how it follows a study that has changed."""
