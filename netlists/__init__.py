"""SPICE text: read a netlist as its tool wrote it, and make a small, self-contained deck for each corner.

>>> netlist = parse("divider\\n.param r=1k\\nv1 in 0 1\\nr1 in out {r}\\nr2 out 0 1k\\n")
>>> deck = netlist.deck(temp=85, variables={"r": ()})
>>> deck.start
{'r': 1000.0}
>>> ".param r=2200.0" in deck.render({"r": 2200})
True
"""

from netlists.deck.deck import Deck
from netlists.errors import NetlistError, did_you_mean
from netlists.netlist import Netlist, parse, read
from netlists.text.files import expand_path
from netlists.writeback.template import Template

__all__ = [
    "Deck",
    "Netlist",
    "NetlistError",
    "Template",
    "did_you_mean",
    "expand_path",
    "parse",
    "read",
]
