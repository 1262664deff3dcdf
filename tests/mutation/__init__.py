"""Measures how thorough the tests are, by branch coverage and by mutation. See docs/mutation.md."""
