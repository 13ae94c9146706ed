"""The search of `bounded` for any number of totals."""
