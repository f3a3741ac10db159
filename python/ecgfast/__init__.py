"""Fast beat detection, wave delineation and compression for long ECG recordings."""

import lazy_loader

# The public names stand in __init__.pyi. Each is imported at first use, so that `--help` and
# `import ecgfast` pay for neither NumPy nor Arrow.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
