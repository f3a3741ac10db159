"""Samples that lie in files as frames of integers: how they are stored, found and checked."""
