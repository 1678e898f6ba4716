"""The form of a model file: its keys, and the values that each may take."""
