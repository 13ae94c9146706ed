"""Exact cost/reliability path fronts under start-time delays and a delay budget."""
