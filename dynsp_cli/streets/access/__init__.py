"""Who may pass a way or a node, in which direction, when and how fast."""
