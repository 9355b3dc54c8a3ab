"""The three ways to run a generated program."""
