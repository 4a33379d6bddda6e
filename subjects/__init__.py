"""Calling the user's code: a function, a program in any language, or recorded answers."""
