"""What each model is shown: scenes, taken through the package's own kernels and labelled."""
