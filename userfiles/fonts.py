"""Users' names in figures: any script that an installed font can draw."""

import functools
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from .notices import notify
from .printable import printable

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


def drawable(text: str) -> str:
    """With control characters spelled out, since SVG forbids them."""
    return printable(text).replace("\t", " ")


def with_fallback_fonts(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """For a function that returns axes. Characters that their font lacks are taken from other installed fonts."""

    @functools.wraps(draw)
    def drawing(*args: Arguments.args, **keywords: Arguments.kwargs) -> Drawn:
        axes = draw(*args, **keywords)
        for figure in {ax.figure for ax in np.ravel(np.asarray(axes, dtype=object))}:
            _add_fallbacks(figure)
        return axes

    return drawing


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """matplotlib warns of each missing character. Our one notice has said it all."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _add_fallbacks(figure: Figure) -> None:
    texts = figure.findobj(Text)
    letters = {letter for text in texts for letter in text.get_text() if not letter.isascii()}
    lacking = _lacking(font_manager.findfont(font_manager.FontProperties()), frozenset(letters))
    if not lacking:
        return
    families, undrawn = _fonts_for(lacking)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if undrawn:
        notify(
            "No installed font has all the characters in your names, so some are boxes in the figures. Install one "
            "that has them, such as Noto Sans CJK (fonts-noto-cjk) for Chinese, Japanese and Korean."
        )


def _lacking(font: str, letters: frozenset[str]) -> frozenset[str]:
    face = FT2Font(font) if letters else None
    return frozenset(letter for letter in letters if face and not face.get_char_index(ord(letter)))


@functools.lru_cache(maxsize=64)
def _fonts_for(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Families that together have the letters, and the letters that none has."""
    gaps = {}
    for font in _installed():
        with suppress(OSError, RuntimeError):  # damaged, or in a format that FreeType does not know
            if FT2Font(font).scalable:
                gaps[font] = _lacking(font, letters)
    families = []
    while gaps and letters:
        best = min(gaps, key=lambda font: len(gaps[font] & letters))
        if gaps[best] >= letters:
            break
        letters &= gaps[best]
        font_manager.fontManager.addfont(best)
        families.append(FT2Font(best).family_name)
    return tuple(families), letters


@functools.cache
def _installed() -> list[str]:
    """Plain sans-serif faces first. matplotlib's own list misses fonts that were installed after its first use."""

    def order(font: str) -> tuple[bool, bool, str]:
        name = Path(font).name.lower()
        return "regular" not in name, "sans" not in name, name

    # LastResort has a box for every character.
    return sorted((font for font in font_manager.findSystemFonts() if "lastresort" not in font.lower()), key=order)
