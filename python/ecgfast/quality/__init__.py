"""Says where a signal is unreliable, and why it may be no ECG at all."""

from ecgfast.quality.causes import likely_cause
from ecgfast.quality.noisy import clean_share, find_noisy

__all__ = ["clean_share", "find_noisy", "likely_cause"]
