"""Tables and plots that every family shares."""
