"""The cache of pruned corners never changes a result."""

import os

import pytest

import netlists
from netlists.structure import cache

PADDING = "* as large as a library that is worth storing\n" * 5000


def library(value):
    return f"{PADDING}.lib tt\n.include r.inc\n.endl\n.lib ss\n.param r={value}\n.endl\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache/sizeamp"


@pytest.fixture
def deck(files, folder, monkeypatch):
    """Read the netlist anew, as a new run does. `deck.pruned` counts how often it had to be pruned."""
    path = files(
        {"a.cir": "t\n.lib $PDK_ROOT/all.lib tt\nr1 a 0 {r}\n", "pdk/all.lib": library(2), "r.inc": ".param r=1"}
    )
    monkeypatch.setenv("PDK_ROOT", str(path.parent / "pdk"))
    prune = cache.prune

    def counted(*arguments):
        read.pruned += 1
        return prune(*arguments)

    def read(lib=None):
        return netlists.read(path).deck(lib=lib)

    read.pruned = 0
    monkeypatch.setattr(cache, "prune", counted)
    return read


def test_each_corner_is_pruned_once(deck, tmp_path):
    first = [deck(), deck("ss")]
    os.utime(tmp_path / "pdk/all.lib", (0, 0))
    assert [deck(), deck("ss")] == first and deck.pruned == 2
    assert [each.parameter("r", {}) for each in first] == [1, 2]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("r.inc", ".param r=7"),
        ("pdk/r.inc", ".param r=7"),  # which now hides the other
        ("pdk/all.lib", library(2).replace(".include r.inc", ".param r=7    ")),
        ("a.cir", "t\n.lib $PDK_ROOT/all.lib tt\nr1 a 0 {r}\n.param r=7\n"),
    ],
    ids=["include", "new file", "library", "netlist"],
)
def test_a_change_is_seen_whatever_the_files_date(deck, files, tmp_path, name, text):
    deck()
    dates = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    files({name: text})
    for path, date in dates.items():
        os.utime(path, ns=(date, date))
    assert deck().parameter("r", {}) == 7


def test_another_pdk_root_is_seen(deck, files, monkeypatch):
    deck("ss")
    monkeypatch.setenv("PDK_ROOT", str(files({"other/all.lib": library(7)}).parent))
    assert deck("ss").parameter("r", {}) == 7


def test_a_deleted_file_is_missed(deck, tmp_path):
    deck()
    (tmp_path / "r.inc").unlink()
    with pytest.raises(netlists.NetlistError, match="no file"):
        deck()


@pytest.mark.parametrize("spoil", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b"r=1", b"r=7")])
def test_a_damaged_entry_is_replaced(deck, folder, spoil):
    first = deck()
    (entry,) = folder.iterdir()
    entry.write_bytes(spoil(entry.read_bytes()))
    assert deck() == deck() == first and deck.pruned == 2


@pytest.mark.parametrize("block", [lambda folder: folder.touch(), lambda folder: folder.mkdir(mode=0o500)])
def test_a_cache_that_cannot_be_written_is_done_without(deck, folder, block):
    folder.parent.mkdir()
    block(folder)
    assert deck().parameter("r", {}) == deck().parameter("r", {}) == 1


def test_the_oldest_entry_goes_when_the_cache_is_full(deck, folder, monkeypatch):
    deck()
    (old,) = folder.iterdir()
    os.utime(old, (0, 0))
    monkeypatch.setattr(cache, "_MOST_BYTES", old.stat().st_size * 1.5)
    deck("ss")
    assert not old.exists() and len(list(folder.iterdir())) == 1
