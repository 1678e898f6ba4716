"""The forms in which people keep models. Each is read into the mapping of a model file."""
