"""A module or folder for each file format of recorders and databases."""
