"""The outside world: file readers, publishers, the vintage and result stores, and study files."""
