"""The usual methods of the field, for a study to compare with."""
