"""Text for a terminal: colour where it is welcome, plain signs where Unicode is not, and users' text kept inert."""

import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TextIO

_CODES = {"bold": "1", "dim": "2", "red": "1;31", "green": "1;32", "yellow": "1;33", "blue": "34", "cyan": "36"}
_PLAIN_SIGNS = {"✓": "+", "✗": "x", "→": "->", "…": "...", "│": "|", "↻": "@", "·": "-", "◂": "<"}
_ACTIVE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def inert(text: str) -> str:
    """The text with each character that could steer a terminal, or break XML, spelt out."""
    return _ACTIVE.sub(lambda found: ascii(found[0])[1:-1], text)


def width(text: str) -> int:
    """How many columns of a terminal the text takes."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def column_widths(rows: Sequence[Sequence[str]], most: int = 60) -> list[int]:
    """A cell wider than `most` overflows, and does not push the other rows aside."""
    columns = ([width(inert(cell)) for cell in column] for column in zip(*rows, strict=True))
    return [max((each for each in column if each <= most), default=0) for column in columns]


@dataclass(frozen=True)
class Style:
    colour: bool = False
    unicode: bool = True

    @classmethod
    def of(cls, stream: TextIO) -> Self:
        terminal = stream.isatty() and os.environ.get("TERM") != "dumb"
        colour = not os.environ.get("NO_COLOR") and (terminal or os.environ.get("FORCE_COLOR", "") not in ("", "0"))
        return cls(colour, (stream.encoding or "utf").lower().startswith("utf"))

    def __call__(self, text: str, colour: str | None = None) -> str:
        """All text that is shown passes through here, once."""
        text = inert(text)
        return f"\x1b[{_CODES[colour]}m{text}\x1b[0m" if self.colour and colour and text else text

    def sign(self, sign: str) -> str:
        return sign if self.unicode else _PLAIN_SIGNS[sign]

    def row(self, cells: Sequence[str], widths: Sequence[int], colours: Sequence[str | None]) -> str:
        parts = zip(cells, widths, colours, strict=True)
        return "  ".join(
            self(cell, colour) + " " * (wide - width(inert(cell))) for cell, wide, colour in parts
        ).rstrip()


PLAIN = Style()
