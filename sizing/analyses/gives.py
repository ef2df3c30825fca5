"""What an analysis gives. Measures ask for these, not for kinds by name, so a new kind gets every measure that fits."""

from enum import Flag, auto


class Gives(Flag):
    """The traits of an analysis's output; join several with `|`."""

    NOTHING = 0
    SIGNALS = auto()
    """Nodes' voltages and branches' currents."""
    LARGE_SIGNAL = auto()
    """Solutions of the circuit as it is, not linearised, and so the devices' own values."""
    SWEEP = auto()
    """Values along an axis."""
    TIME = auto()
    """The axis is time."""
    FREQUENCY = auto()
    """The axis is frequency."""
    COMPLEX = auto()
    """The values have a phase."""
