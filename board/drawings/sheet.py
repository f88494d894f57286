"""A drawing sheet that is saved as SVG."""

from xml.sax.saxutils import escape

Point = tuple[float, float]


class Sheet:
    """A sheet of lines, shapes and words, which grows downwards to hold what is drawn."""

    def __init__(self, title: str, width: int) -> None:
        self._title, self._width, self._bottom = title, width, 0.0
        self._shapes: list[str] = []
        self._words: list[str] = []
        self.text(20, 30, title, size=18)

    def line(self, *points: Point, is_dashed: bool = False) -> None:
        self._reach(max(y for _, y in points))
        self._shapes.append(f'<polyline points="{_path(points)}" fill="none"{_dashes(is_dashed)}/>')

    def shape(self, *points: Point) -> None:
        """Draw a closed outline, which hides what was drawn under it."""
        self._shapes.append(f'<polygon points="{_path(points)}"/>')

    def box(self, x: float, y: float, width: float, height: float, *lines: str) -> None:
        self._reach(y + height)
        self._shapes.append(f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}"/>')
        self.label(x + width / 2, y + height / 2 - 7.5 * len(lines) + 12, *lines)

    def circle(self, x: float, y: float, radius: float, word: str = "") -> None:
        self._shapes.append(f'<circle cx="{x:g}" cy="{y:g}" r="{radius:g}"/>')
        self.label(x, y + 4, word)

    def label(self, x: float, y: float, *lines: str) -> None:
        """Write centred lines, the first with its base at `y`."""
        for number, line in enumerate(lines):
            self.text(x, y + 15 * number, line, anchor="middle")

    def text(self, x: float, y: float, words: str, anchor: str = "start", size: int = 12) -> None:
        if printable := "".join(filter(str.isprintable, words)):
            self._reach(y)
            place = f'x="{x:g}" y="{y:g}" text-anchor="{anchor}" font-size="{size}"'
            self._words.append(f"<text {place}>{escape(printable)}</text>")

    def notes(self, *lines: str) -> None:
        """Write lines under all that has been drawn."""
        top = self._bottom + 34
        for number, line in enumerate(lines):
            self.text(20, top + 17 * number, line)

    def svg(self) -> str:
        size = f'width="{self._width}" height="{self._bottom + 20:g}"'
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif">',
                f'<rect {size} fill="white"/>',
                '<g stroke="black" stroke-width="1.3" fill="white">',
                *self._shapes,
                "</g>",
                *self._words,
                "</svg>\n",
            ]
        )

    def _reach(self, y: float) -> None:
        self._bottom = max(self._bottom, y)


def _path(points: tuple[Point, ...]) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in points)


def _dashes(is_dashed: bool) -> str:
    return ' stroke-dasharray="6 4"' if is_dashed else ""
