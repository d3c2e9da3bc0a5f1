"""A self-contained HTML page, and the figure files beside it."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes

from userfiles.errors import InputError, suggestion
from userfiles.fonts import without_glyph_warnings
from userfiles.output import Files
from userfiles.output.names import PRINTED_FORMATS
from userfiles.printable import printable

FIGURE_FORMATS = ("png", "svg", "pdf")
_DPI = 160
_FOR_PRINT: dict[Any, Any] = {"pdf.fonttype": 42, "svg.hashsalt": "dpso-doe"}
"""Publishers refuse Type 3 fonts. The salt and the lack of a date make the same figure the same file."""
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_PIXELS_PER_INCH = 120


def check_figure_format(name: str) -> None:
    if name not in FIGURE_FORMATS:
        raise InputError(f"Unknown figure format {name!r}. {suggestion(name, FIGURE_FORMATS)}")


@dataclass
class Page:
    """Collects blocks in reading order. All text is escaped when the page is written."""

    files: Files
    title: str
    figure_format: str = "png"
    blocks: list[dict[str, Any]] = field(default_factory=list)

    def add(self, kind: str, content: Any) -> None:
        """Add a `heading`, `subheading`, `text` or `code` string, or a `roles` or `notes` list."""
        if content:
            if kind == "heading":
                self._drop_empty_section()
            self.blocks.append({"kind": kind, "content": content})

    def _drop_empty_section(self) -> None:
        if self.blocks and self.blocks[-1]["kind"] == "heading":
            self.blocks.pop()

    @contextmanager
    def side_by_side(self) -> Iterator[None]:
        """The figures added meanwhile share a row, where the window is wide enough."""
        self.blocks.append({"kind": "row"})
        yield
        self.blocks.append({"kind": "end of row"})

    @contextmanager
    def folded(self, title: str) -> Iterator[None]:
        """The blocks added meanwhile stay hidden until the reader opens them."""
        self.blocks.append({"kind": "fold", "content": title})
        yield
        if self.blocks[-1]["kind"] == "fold":
            self.blocks.pop()
        else:
            self.blocks.append({"kind": "unfold"})

    def verdict(self, advice: list[str], factors: list[str], details: list[str]) -> None:
        self.blocks.append({"kind": "verdict", "advice": advice, "factors": factors, "details": details})

    def table(self, table: pd.DataFrame, caption: str = "", bold: pd.DataFrame | None = None) -> None:
        """`bold` has the table's index."""
        if len(table):
            texts = table.map(lambda cell: printable(str(cell))).to_numpy().tolist()
            marked = np.zeros(table.shape, bool) if bold is None else bold.loc[table.index].to_numpy(bool)
            rows = [list(zip(*pair, strict=True)) for pair in zip(texts, marked.tolist(), strict=True)]
            self.blocks.append({"kind": "table", "header": list(table.columns), "rows": rows, "caption": caption})

    def figure(self, axes: Axes | np.ndarray, name: str, caption: str | None) -> None:
        """Save the axes' figure as `name`.png and in the page's figure format. With a caption, also show it.

        A copy in another format that an earlier command saved is brought up to date too.
        """
        figure = np.ravel(np.asarray(axes, dtype=object))[0].figure
        with without_glyph_warnings(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Tight layout not applied")
            # Laid out once and then left alone, a figure is drawn once at each saving and not twice.
            figure.set_dpi(_DPI)
            figure.get_layout_engine().execute(figure)
            figure.set_layout_engine(None)
            earlier = [each for each in FIGURE_FORMATS if f"{name}.{each}" in self.files.ours]
            for extension in [*({self.figure_format, *earlier} - {"png"}), "png"]:
                image = io.BytesIO()
                with rc_context(_FOR_PRINT):
                    figure.savefig(image, format=extension, dpi=_DPI, metadata=_UNDATED.get(extension))
                self.files.path(f"{name}.{extension}").write_bytes(image.getvalue())
        data, width = base64.b64encode(image.getvalue()).decode(), round(_PIXELS_PER_INCH * figure.get_figwidth())
        if caption:
            self.blocks.append({"kind": "figure", "data": data, "width": width, "caption": caption})

    def remove(self, name: str) -> None:
        """Our earlier tables and figures of this name no longer describe the runs, unless they are written again."""
        self.files.discard(f"{name}.{extension}" for extension in ("csv", *PRINTED_FORMATS, *FIGURE_FORMATS))

    def closing(self, failures: pd.DataFrame, failed_runs: pd.DataFrame, provenance: dict[str, str]) -> None:
        """The sections that end every report."""
        with self.folded("Failed runs"):
            self.table(failures, "Failures at each level.")
            self.table(failed_runs, "Failed runs, with the end of their output. The store holds them all.")
        with self.folded("How to repeat this"):
            self.provenance(provenance)

    def provenance(self, parts: dict[str, str]) -> None:
        for title, text in parts.items():
            self.add("subheading", title)
            self.add("code", text)

    def write(self) -> None:
        source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
        self.files.write_text("report.html", template.render(title=self.title, blocks=self.blocks))
