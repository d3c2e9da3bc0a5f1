"""Names in any script, and with any character, in figures."""

import io
import warnings
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.text import Text

import analysis
import solver
import solver.plots
from userfiles import fonts
from userfiles.notices import Notice


def figures(name):
    runs = pd.DataFrame({name: [f"{name}a", f"{name}b"] * 4, "y": np.arange(8.0) % 2 + np.arange(8) / 50})
    yield analysis.plots.main_effects(analysis.analyze(runs, "y", factors=[name]))[0].figure
    wide = pd.DataFrame({"instance": ["p", "q", "r"], name: [1.1, 2.1, 3.1], "b": [1.2, 2.2, 3.2]})
    yield analysis.compare(wide).plot_critical_difference().figure
    instance = solver.Instance.from_coordinates([(0, 0), (3, 4)], scores=[0, 5], budget=16, name=name)
    yield solver.plots.plot_tour(instance, solver.solve(instance, solver.Params(), seed=1)).figure


@pytest.fixture
def installed(monkeypatch):
    paths = []
    monkeypatch.setattr(fonts, "_installed", lambda: paths)
    fonts._fonts_for.cache_clear()
    yield paths
    fonts._fonts_for.cache_clear()


def test_an_installed_font_draws_what_the_default_lacks(installed, tmp_path_factory):
    pen, builder = TTGlyphPen(None), FontBuilder(1000, isTTF=True)
    pen.moveTo((0, 0))
    pen.lineTo((500, 700))
    pen.lineTo((900, 0))
    pen.closePath()
    glyph, names = pen.glyph(), [".notdef", "triangle"]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({ord(letter): "triangle" for letter in "温度"})
    builder.setupGlyf(dict.fromkeys(names, glyph))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path := tmp_path_factory.mktemp("fonts") / "triangles.ttf")
    installed.append(str(path))
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # matplotlib warns of each box
        for figure in figures("温度"):
            figure.savefig(io.BytesIO(), format="png")
            assert any("Triangles" in text.get_fontfamily() for text in figure.findobj(Text))


def test_with_no_such_font_the_user_is_told(installed):
    with pytest.warns(Notice, match="Noto Sans CJK") as caught:
        list(figures("温度"))
    assert len(caught) == 3


@pytest.mark.parametrize("name", ["a\x01\x0b\x1bb", "a\0\uffff--b"])
def test_a_control_character_leaves_the_svg_valid(name):
    for figure in figures(name):
        figure.savefig(image := io.BytesIO(), format="svg")
        assert ElementTree.fromstring(image.getvalue()).tag.endswith("svg")
