"""How often a small table in a legacy code page is read rightly, with each detector behind our reader.

python -m benchmarks.code_pages               # the words on which the method was chosen
python -m benchmarks.code_pages --held-back   # the others

The chardet that is installed is measured. One before 7 needs `--only "chardet alone"`.
"""

import argparse
import random
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import chardet
import charset_normalizer

from userfiles import text
from userfiles.errors import InputError
from userfiles.table import read_table

from .code_page_words import WORDS

SIZES = {"1 word": (1, 0, 4), "4 words": (2, 2, 8), "10 words": (4, 6, 60)}
"""Column names and levels in the language, and rows."""


class Sample(NamedTuple):
    language: str
    code_page: str
    size: str
    columns: dict[str, list[str]]
    text: str


def tables(held_back: bool, draws: int) -> Iterator[Sample]:
    rng = random.Random(int(held_back))
    for language, (code_pages, all_names, all_levels) in WORDS.items():
        for code_page, size, _ in product(code_pages.split(), SIZES, range(draws)):
            name_count, level_count, rows = SIZES[size]
            names = [*rng.sample(all_names[held_back].split(", "), name_count), "seed", "y"]
            levels = rng.sample(all_levels[held_back].split(", "), level_count) or ["ga", "sa"]
            columns = {name: [f"{rng.uniform(0, 100):.2f}" for _ in range(rows)] for name in names}
            columns[names[0]] = [levels[row % len(levels)] for row in range(rows)]
            separator = rng.choice(",;\t")
            lines = [names, *zip(*columns.values(), strict=True)]
            yield Sample(language, code_page, size, columns, "".join(separator.join(line) + "\r\n" for line in lines))


def normalizer(data: bytes, code_pages: list[str] | None = None) -> str:
    best = charset_normalizer.from_bytes(data, cp_isolation=code_pages).best()
    return best.encoding if best else "cp1252"


OURS = text._code_page


def ours_with(**changes: Any) -> Callable[[bytes], str]:
    def detect(data: bytes) -> str:
        with patch.multiple(text, **changes):
            return OURS(data)

    return detect


DETECTORS: dict[str, Callable[[bytes], str]] = {
    "ours": OURS,
    "ours, with no lead for cp1252": ours_with(_WESTERN_LEAD=0),
    "ours, on the whole file": ours_with(_telling_cells=bytes),
    "ours, among all code pages": ours_with(_CODE_PAGES=None),
    "chardet alone": lambda data: chardet.detect(data)["encoding"] or "cp1252",
    "charset-normalizer alone": normalizer,
    "charset-normalizer, on our cells and code pages": lambda data: normalizer(
        text._telling_cells(data), [*text._CODE_PAGES]
    ),
}


def outcome(sample: Sample, path: Path) -> str:
    path.write_bytes(sample.text.encode(sample.code_page))
    try:
        return "right" if read_table(path).columns == sample.columns else "misread"
    except InputError:
        return "refused"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--held-back", action="store_true")
    parser.add_argument("--only", choices=DETECTORS)
    parser.add_argument("--draws", type=int, default=20, help="tables of each language, code page and size")
    options = parser.parse_args()
    samples = list(tables(options.held_back, options.draws))
    groups = {"all": samples, "cp1252": [sample for sample in samples if sample.code_page == "cp1252"]}
    groups |= {size: [sample for sample in samples if sample.size == size] for size in SIZES}
    print(f"{len(samples)} tables in {len({sample.code_page for sample in samples})} code pages")
    print(f"chardet {chardet.__version__}, charset-normalizer {charset_normalizer.__version__}")
    with tempfile.TemporaryDirectory() as work:
        for name in [options.only] if options.only else DETECTORS:
            with patch.object(text, "_code_page", DETECTORS[name]):
                found = {id(sample): outcome(sample, Path(work, "table.csv")) for sample in samples}
            right = {
                key: sum(found[id(each)] == "right" for each in group) / len(group) for key, group in groups.items()
            }
            wrong = Counter(f"{each.language} {found[id(each)]}" for each in samples if found[id(each)] != "right")
            print(f"{name}: {', '.join(f'{key} {share:.1%}' for key, share in right.items())}")
            print(f"  {sum(end == 'refused' for end in found.values())} refused; worst: {wrong.most_common(4)}")


if __name__ == "__main__":
    main()
