"""Scores against the reference labels of annotated databases."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submodules=[
        "beats",
        "classes",
        "coders",
        "compression",
        "diagnoses",
        "rhythm",
        "st",
        "strips",
        "waves",
    ],
    submod_attrs={
        "beats": ["BeatScore", "evaluate_beats", "read_reference_beats", "score_beats"],
        "classes": ["ClassScore", "LabelledBeats", "evaluate_classes", "score_classes"],
        "coders": ["Coder"],
        "compression": ["CompressionScore", "evaluate_compression"],
        "rhythm": ["RhythmScore", "evaluate_rhythm", "score_episodes"],
        "st": ["evaluate_st"],
        "strips": ["evaluate_strips"],
        "waves": ["WaveScores", "evaluate_waves", "summarize_waves"],
    },
)
