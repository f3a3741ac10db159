"""Lays real patients' waves on a simulated heart's beats."""
