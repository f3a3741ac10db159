"""The rhythm of each quarter of a second: a network's evidence, and one path through it."""
