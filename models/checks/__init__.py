"""Looking the data over: breaks in a target, an edition against the stored one, and what to tell the user."""
