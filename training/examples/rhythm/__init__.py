"""What the rhythm network learns from."""
