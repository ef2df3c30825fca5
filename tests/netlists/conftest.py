"""Write netlists, and simulate their decks in plain ngspice."""

import pytest

import netlists


@pytest.fixture
def files(tmp_path):
    """Write files, given as a table from names to texts, and return the path of the first."""

    def write(texts):
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / next(iter(texts))

    return write


@pytest.fixture
def simulate(tmp_path_factory, plain_ngspice):
    """The vectors of a deck or of a netlist's text, from a folder that holds none of the netlist's files."""
    folder = tmp_path_factory.mktemp("elsewhere")

    def run(deck, values=None, analysis=".op", settings=()):
        is_text = isinstance(deck, str | bytes)
        text = deck if is_text else deck.render(values or {}, [analysis])
        settings = ("num_threads=1", *(settings if is_text else deck.settings))
        (folder / ".spiceinit").write_text("".join(f"set {setting}\n" for setting in settings))
        (folder / "deck.cir").write_bytes(text if isinstance(text, bytes) else text.encode())
        return plain_ngspice(folder / "deck.cir")

    return run


@pytest.fixture
def output(simulate):
    """v(out) at the operating point of some lines, a netlist file or a deck."""

    def run(source, values=None, **corner):
        if not isinstance(source, netlists.Deck):
            netlist = netlists.parse(f"title\n{source}\n") if isinstance(source, str) else netlists.read(source)
            source = netlist.deck(**corner)
        return simulate(source, values)["v(out)"][0]

    return run


@pytest.fixture
def refusal():
    """The message with which some lines or a netlist file are refused."""

    def run(source, **corner):
        with pytest.raises(netlists.NetlistError) as caught:
            is_text = isinstance(source, str)
            netlist = netlists.parse(f"title\n{source}\n", "a.cir") if is_text else netlists.read(source)
            netlist.deck(**corner).render({})
        return str(caught.value)

    return run
