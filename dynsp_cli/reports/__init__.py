"""Showing things: one answer as text or a plot, and saved experiments as a report."""
