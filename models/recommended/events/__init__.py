"""What a calendar of tariffs and taxes adds to inflation, past and coming."""
