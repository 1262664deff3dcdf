"""Brake assist and emergency braking: replay runs through the core and judge them."""
