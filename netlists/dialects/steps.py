"""Give a transient the step that LTspice would choose by itself."""

from collections.abc import Iterator

from netlists.numerals import read_number, write_number
from netlists.structure.hierarchy import expand
from netlists.structure.instances import Instance
from netlists.text.elements import Element

_POINTS = 1000  # in the whole transient, at least
_PER_PERIOD = 100
_MOST_POINTS = 1_000_000


def with_step(command: str, top: Instance) -> str:
    """Put a step that follows the fastest source into a `tran` command that has none.

    Args:
        command: An analysis without its dot, such as "tran 10m" or "tran 0 10m 9m uic".
        top: The circuit.

    Returns:
        The command. It is unchanged if it has a step or a largest step, or if no source is fast enough to matter.

    Example:
        With a sine of 100 kHz, "tran 10m" becomes "tran 100n 10m".
    """
    kind, *words = command.split()
    times = [word for word in words if not word.isalpha()]
    times = ["0", *times] if len(times) == 1 else times
    if kind != "tran" or not times or any(read_number(step) != 0 for step in (times[0], *times[3:4])):
        return command
    stop = top.evaluate(times[1], top.scope.cards[0])
    placed = (each for each in expand(top, in_library=lambda _: False).placed if each.element.kind in "vi")
    periods = [period for each in placed for period in _periods(each.element, each.instance)]
    if not isinstance(stop, float) or not periods or min(periods) / _PER_PERIOD >= stop / _POINTS:
        return command
    step = max(min(periods) / _PER_PERIOD, stop / _MOST_POINTS)
    return " ".join([kind, write_number(float(f"{step:.2g}")), *times[1:], *filter(str.isalpha, words)])


def _periods(source: Element, instance: Instance) -> Iterator[float]:
    for kind, index in (("sin", 2), ("sine", 2), ("sffm", 2), ("pulse", 6)):
        for field in source.waveform(kind)[index : index + 1]:
            value = instance.evaluate(field.text, source.card)
            if isinstance(value, float) and value > 0:
                yield value if kind == "pulse" else 1 / value
