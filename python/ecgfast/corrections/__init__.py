"""A reviewer's corrections: the edits, their file and their history."""

CORRECTIONS = "corrections.jsonl"
CORRECTIONS_LOCK = ".corrections.lock"
