"""FMVSS 127: a module for each of its groups of tests, and for what they share."""
