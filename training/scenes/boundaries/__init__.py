"""Single leads with known boundaries of their waves."""
