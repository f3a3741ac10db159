"""When the atria and the ventricles beat."""
