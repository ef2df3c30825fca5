"""Read a report as its reader would."""

import csv
from html.parser import HTMLParser

import pytest

from sizing import report


class Page(HTMLParser):
    """A written report: its text, its tags, and its tables as lists of rows."""

    def __init__(self, path):
        super().__init__()
        self.path, self.folder = path, path.parent
        self.tags, self.tables, self._parts, self._cell, self._in_style = [], [], [], None, False
        self.feed(path.read_text(encoding="utf-8").replace("\xa0", " "))
        self.text = " ".join("".join(self._parts).split())
        self.plots = sorted(each.stem for each in (self.folder / "plots").iterdir())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._parts.append(" ")
        self._in_style = tag == "style"
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("td", "th"):
            self._cell = ""

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.tables[-1][-1].append(self._cell)
            self._cell = None

    def handle_data(self, data):
        self._parts += [data] * (not self._in_style)
        if self._cell is not None:
            self._cell += data

    def table(self, *headings):
        """The first table with these headings: by each row's first word, its cells by their heading's start."""
        head, *rows = next(table for table in self.tables if all(each in table[0] for each in headings))
        return {row[0].split(" ")[0]: dict(zip(head, row, strict=True)) for row in rows}

    def evaluations(self):
        with (self.folder / "evaluations.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture
def page_of(tmp_path, pool):
    """Write a result's report, with the tests' shared worker."""

    def write(result):
        return Page(report.write(result._run, tmp_path / "report", pool if result.problem.netlist else None))

    return write
