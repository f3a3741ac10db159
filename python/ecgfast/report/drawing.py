"""A picture as lines and labels, which the page shows as SVG and `plot` through matplotlib."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

INK = "#16202a"
MUTED = "#5b6773"
RULE = "#dde2e7"
ACCENT = "#1d5c96"
LABEL_COLORS = {"N": INK, "S": "#c26a00", "V": "#b3261e", "F": "#a2308f", "Q": MUTED}
AF = "#6f42c1"
FLUTTER = "#a064d8"
BLOCK = "#7b1f3a"
ESCAPE = "#5c7d1e"
VF = "#d1004b"
PAUSE = "#00808c"
SYMPTOM = "#0b7a3e"
ST_UP = "#c2410c"
ST_DOWN = "#0e7490"
NOISY = "#b59a55"
UNUSABLE = "#6e7781"
OTHER_INTERVALS = "#dd8a2b"

_DOT_LENGTH = 0.02  # mm: a line of no length is not drawn everywhere

Anchor = Literal["start", "middle", "end"]


@dataclass(frozen=True)
class Shape:
    """(points, 2) corners in mm. NaN lifts the pen; with a `width` of 0 the outlines are filled."""

    points: NDArray[np.float64]
    color: str
    width: float
    opacity: float


@dataclass(frozen=True)
class Label:
    """Text whose baseline passes through (x, y); `size` is the font's, in mm."""

    x: float
    y: float
    text: str
    size: float
    color: str
    anchor: Anchor
    bold: bool


@dataclass
class Drawing:
    """A sheet measured in mm from its top left corner.

    `title` says what it shows, and `note` what a caption should add, such as the scale.
    """

    title: str
    width: float
    height: float
    note: str = ""
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, color: str, width: float) -> None:
        """Joins points; a NaN leaves a gap."""
        self.shapes.append(Shape(np.column_stack([x, y]).astype(np.float64), color, width, 1))

    def segments(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, color: str, width: float
    ) -> None:
        """Separate straight lines."""
        self._add((x0, y0, x1, y1), color, width, 1)

    def dots(self, x: ArrayLike, y: ArrayLike, color: str, size: float, opacity: float = 1) -> None:
        """Round dots with a diameter of `size`."""
        self._add((x, y, np.add(x, _DOT_LENGTH), y), color, size, opacity)

    def boxes(
        self,
        x0: ArrayLike,
        y0: ArrayLike,
        x1: ArrayLike,
        y1: ArrayLike,
        color: str,
        opacity: float = 1,
    ) -> None:
        """Filled rectangles."""
        self._add((x0, y0, x1, y0, x1, y1, x0, y1), color, 0, opacity)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        *,
        size: float = 2.6,
        color: str = MUTED,
        anchor: Anchor = "middle",
        bold: bool = False,
    ) -> None:
        """One label."""
        self.labels.append(Label(float(x), float(y), text, size, color, anchor, bold))

    def lay(self, other: "Drawing") -> None:
        """Puts all that is on another sheet over this one."""
        self.shapes += other.shapes
        self.labels += other.labels

    def _add(
        self, corners: tuple[ArrayLike, ...], color: str, width: float, opacity: float
    ) -> None:
        """Adds a figure for each element of x, y, x, y, ..., but none with an unknown corner."""
        figures = np.full((*np.broadcast(*corners).shape, len(corners) + 2), np.nan)
        for place, corner in enumerate(corners):
            figures[..., place] = corner
        figures = figures.reshape(-1, len(corners) + 2)
        figures = figures[np.isfinite(figures[:, :-2]).all(axis=1)]
        if figures.size:
            self.shapes.append(Shape(figures.reshape(-1, 2), color, width, opacity))
