"""What several of the planner's modules share. Private, like the library's `_core`."""
