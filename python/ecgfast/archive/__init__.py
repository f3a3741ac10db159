"""One recording into and out of an .ecgz archive."""
