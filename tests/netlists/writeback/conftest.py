import pytest

import netlists
from netlists.writeback.revision import revise


@pytest.fixture(scope="session")
def revised():
    """Revise a schematic by a netlist's text. `sizes` gives each variable's value, and then what it sets."""

    def run(schematic, netlist, **sizes):
        template = netlists.parse(netlist).template({name: sets for name, (_, *sets) in sizes.items()})
        return revise(schematic, template, {name: size[0] for name, size in sizes.items()}, start={}, files=())

    return run


@pytest.fixture(scope="session")
def sized(revised):
    """The new text of each file that changes, by its name."""

    def run(schematic, netlist, **sizes):
        revision = revised(schematic, netlist, **sizes)
        assert not revision.faults and not revision.differences
        return {path.name: data.decode() for path, data in revision.contents.items()}

    return run


@pytest.fixture(scope="session")
def refused(revised):
    def run(schematic, netlist, **sizes):
        revision = revised(schematic, netlist, **sizes)
        return "\n".join(revision.differences + revision.faults)

    return run
