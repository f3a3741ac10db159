"""The time that the engine's stages take, by its own clock."""

from collections import Counter

from ecgfast import _core


def count_stages(monkeypatch):
    """Gives the seconds of each stage, which grow with every analysis."""
    spent, observe = Counter(), _core.analyzer.observe

    def counted(*arguments):
        found = observe(*arguments)
        for each in found:
            spent.update(each["seconds"])
        return found

    monkeypatch.setattr(_core.analyzer, "observe", counted)
    return spent
