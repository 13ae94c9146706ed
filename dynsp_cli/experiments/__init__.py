"""From a config to planned runs, through an executor, to saved records."""
