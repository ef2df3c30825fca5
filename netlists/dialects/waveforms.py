"""The waveforms of V and I sources, as LTspice means them and as every version of ngspice reads them alike."""

import re
from collections import Counter
from pathlib import Path

from netlists import limits
from netlists.dialects.rule import Line, term
from netlists.errors import NetlistError, excerpt
from netlists.numerals import read_number
from netlists.text.cards import Field, spliced
from netlists.text.elements import WAVEFORMS, Element
from netlists.text.functions import PI

_LONG = "1e9"  # seconds: longer than any transient
_START_UP = "20u"  # seconds, as in LTspice
_FILE = re.compile(r"""(?i)\bpwl\s*+(\()?\s*+file(?:\s*+=\s*+|\s++)(?:"([^"]*+)"|([^\s()]++))(?(1)\s*+\))""")
_REPEAT = re.compile(r"\bpwl ?(\((?= ?repeat))? ?repeat (?:forever|for ([0-9]{1,9})) ?(.*?) ?endrepeat(?(1) ?\))")
_COMMENT = re.compile(r"^\s*(?:[*;]|#(?![A-Z0/]++[!?]|N/A)).*|;(?! ?[-+.0-9]).*")  # #DIV/0! is a spreadsheet's error
_POINT = re.compile(r"\+?\{[^{}]*+\}|[^\s,()]++")
_POINTS = re.compile(r"(?<= )pwl(?=[ (])((?:\{[^{}]*+\}|[^{}=])*+)")


def with_points_of_file(line: Line) -> list[str]:
    """`PWL file=wave.txt` with the file's pairs in place."""
    card, includes = line.card, line.context.includes
    found = _FILE.search(card.masked)
    if not found:
        return [line.text]
    written = found[2] or found[3] or ""
    try:
        path = includes.find(written, includes.folder_of(card))
        points = _points_in(includes.load(path).text, path) if path else None
    except NetlistError as error:
        raise card.error(error.finding, remedy=error.remedy) from None
    if points is None:
        raise card.error(f'no file "{excerpt(written, 200)}"', remedy="correct the path, or copy it beside the netlist")
    return [spliced(card.masked, [(*found.span(), f"pwl({' '.join(points)})")])]


def _points_in(text: str, path: Path) -> list[str]:
    points: list[str] = []
    latest = 0.0
    for number, row in enumerate(text.split("\n"), start=1):
        place, row = f"{path}:{number}", _COMMENT.sub("", row).strip()
        if re.search("[0-9],[0-9]", row) and re.search(r"[^\s,][\s;]+[^\s,]", row):
            raise NetlistError(
                f'"{excerpt(row)}" seems to have a decimal comma',
                place=place,
                remedy="write decimal points, and one time and level on each line",
            )
        for word in re.findall(r'[^\s,;()"]+', row.lower()):
            if (value := read_number(word)) is None:
                raise NetlistError(
                    f'"{excerpt(word)}" is no number',
                    place=place,
                    remedy="keep only times and levels, or start it with *",
                )
            if len(points) % 2 == 0:
                value += latest if word.startswith("+") and points else 0
                if value < latest:
                    raise NetlistError(f"the time {word} lies before the last", place=place, remedy="put them in order")
                latest = value
            points.append(word)
        if len(points) % 2:
            raise NetlistError("a time or a level is missing", place=place, remedy="give both on one line")
    if not points:
        raise NetlistError("it has no points", place=str(path), remedy="give a time and a level on each line")
    return points


def with_absolute_times(line: Line) -> list[str]:
    """A time such as `+1u` counts from the point before it; ngspice would count it from zero."""
    points = _POINTS.search(line.text, len(" ".join(line.text.split(" ", 3)[:3])))
    times = list(_POINT.finditer(line.text, *points.span(1))) if points else []
    times = [each for each in times if each[0] not in ("repeat", "forever", "endrepeat")]
    times = times[2:] if times and times[0][0] == "for" else times
    edits, offset, expressions = [], 0.0, Counter[str]()
    for index, time in enumerate(times[::2]):
        is_relative = index > 0 and time[0].startswith("+")
        if not is_relative:
            offset, expressions = 0.0, Counter()
        if (number := read_number(time[0])) is None:
            expressions[time[0].lstrip("+").strip("{}")] += 1
        else:
            offset += number
        if len(expressions) > limits.RELATIVE_TIMES:
            raise line.card.error(
                f"a time adds up more than {limits.RELATIVE_TIMES} expressions", remedy="give some without the +"
            )
        if is_relative:
            terms = [f"{offset:.15g}", *(f"{count}*({text})" for text, count in expressions.items())]
            edits.append((*time.span(), "{" + "+".join(terms) + "}" if expressions else terms[0]))
    return [spliced(line.text, edits)]


def with_repeats(line: Line) -> list[str]:
    """`PWL REPEAT FOR n (...) ENDREPEAT` written out, and `REPEAT FOREVER` as ngspice's `r=0`."""
    found = _REPEAT.search(line.text)
    points = _POINT.findall(found[3]) if found else []
    is_closed = len(points) >= 4 and len(points) % 2 == 0 and read_number(points[0]) == 0 and points[1] == points[-1]
    if not found or not is_closed or "repeat" in points or not (found[2] or line.card.head[0] == "v"):
        raise line.card.error(
            "ngspice has nothing for this form of LTspice's PWL REPEAT",
            remedy="repeat the whole waveform, from time 0 to the level that it starts at, or write the points out",
        )
    if not found[2]:
        return [spliced(line.text, [(*found.span(), f"pwl({' '.join(points)}) r=0")])]
    if int(found[2]) * len(points) > 2 * limits.REPEATED_POINTS:
        raise line.card.error(f"it repeats past the limit of {limits.REPEATED_POINTS:,} points", remedy="use FOREVER")
    written = points[:2]
    for count in range(int(found[2])):
        for time, level in zip(points[2::2], points[3::2], strict=True):
            written += [f"{{{count}*{term(points[-2])}+{term(time)}}}", level]
    return [spliced(line.text, [(*found.span(), f"pwl({' '.join(written)})")])]


def with_whole_pulse(line: Line) -> list[str]:
    """Where a pulse has no width or no period, ngspice 39 takes the whole transient, and 46 takes none."""
    fields = line.element.waveform("pulse")
    if len(fields) < 2:
        return [line.text]
    values = [*(field.text for field in fields), *["0"] * (7 - len(fields))]
    has_edges, has_width, has_period = (
        all(read_number(value) != 0 for value in part) for part in (values[3:5], values[5:6], values[6:7])
    )
    if line.by_ltspice and not has_edges:
        line.warn("where a pulse has no rise or fall time, LTspice chooses one, and ngspice takes the step; give both")
    worked_out = (line.context.written.evaluate(value, line.card) for value in values[5:7] if value[0] in "{'")
    if line.card.head[0] == "v" and 0.0 in worked_out:
        line.warn("ngspice 39 and 46 read a pulse's width or period of 0 differently; make its parameter larger")
    if has_period and not has_width:
        if line.by_ltspice:
            values[5] = f"{{{term(values[6])}*1e-9}}"
        elif line.card.head[0] == "v":
            line.warn("a pulse's width of 0 is the whole period to ngspice 39, and none to 46; give a width above 0")
    elif not has_period and line.card.head[0] == "v":  # on an I source the versions agree
        values = [*values[:6], _LONG] if has_width else _step(*values[:4])
    else:
        return [line.text]
    return [spliced(line.text, [(fields[0].start, fields[-1].end, " ".join(values))])]


def _step(low: str, high: str, delay: str, rise: str) -> list[str]:
    """The numbers of a pulse that rises once and stays: the end of an inverted one, which began before time 0.

    A very long width would not do, as ngspice 39 then misses the edge. Nor would PWL, which has no default rise time.
    """
    early = "-1.99999999e-9"  # time 0 is within ngspice's tolerance of the edge, and still before it
    if (seconds := read_number(delay)) is None:
        start = f"{{ternary_fcn({term(delay)}>0,-1e-9,{term(delay)}{early})}}"
        width = f"{{ternary_fcn({term(delay)}>0,{term(delay)},1e-9)}}"
    else:
        start, width = ("-1e-9", delay) if seconds > 0 else (repr(seconds + float(early)), "1e-9")
    return [high, low, start, "1e-9", rise, width, _LONG]


def with_one_exponential(line: Line) -> list[str]:
    """LTspice's `EXP` of four numbers has one edge; ngspice would start the second a step after the first."""
    fields = line.element.waveform("exp")
    if len(fields) != 4 or not line.by_ltspice:
        return [line.text]
    return [spliced(line.text, [(fields[3].end, fields[3].end, f" {_LONG} 1")])]


def with_end_of_sine(line: Line) -> list[str]:
    """A sine's seventh number ends it after so many cycles. A B source then takes its swing away."""
    element, name = line.element, line.card.head
    fields = element.waveform("sin") or element.waveform("sine")
    if len(fields) == 1:
        return [spliced(line.text, [(fields[0].end, fields[0].end, " 0")])]
    if len(fields) != 7 or read_number(fields[6].text) == 0:
        return [line.text]
    _, amplitude, frequency, delay, damping, phase, cycles = (term(field.text) for field in fields)

    def swing(time: str) -> str:
        return f"{amplitude}*exp(-{damping}*{time})*sin({PI}*(2*{frequency}*{time}+{phase}/180))"

    length, clock = f"({cycles}/{frequency})", f"{name}_ended"
    rest = f"ternary_fcn(v({clock})>0,{swing(length)}-{swing(f'(time-{delay})')},0)"
    text = spliced(line.text, [(fields[5].end, fields[6].end, "")])
    ended = f"v_{clock} {clock} 0 dc 0 pwl(0 0 {{{delay}+{length}}} 0 {{2*({delay}+{length})}} 1)"
    plus, minus = element.nodes
    if element.kind == "i":
        return [text, f"b_{clock} {plus} {minus} i={rest}", ended]
    return [_ending_at(text, f"{name}_burst"), f"b_{clock} {name}_burst {minus} v={rest}", ended]


def as_load(line: Line) -> list[str]:
    """A current source marked `load` fades out below 0.5 V, to a resistance of 0.25 V over its current."""
    element, name = line.element, line.card.head
    mark = next((field for field in reversed(element.source_fields()) if field.text == "load"), None)
    value = element.main_value()
    if not mark or (value and value.start == mark.start):  # then it is a parameter
        return [line.text]
    (plus, minus), inner = element.nodes, f"{name}_load"
    voltage = f"v({plus},{minus})"
    lacking = f"ternary_fcn({voltage}<0,1-4*{voltage},max(1-2*{voltage},0)*max(1-2*{voltage},0))"
    return [
        _ending_at(spliced(line.text, [(mark.start - 1, mark.end, "")]), inner),
        f"v_{inner} {inner} {minus} 0",
        f"b_{inner} {minus} {plus} i=max(i(v_{inner}),0)*{lacking}",
    ]


def started_up(line: Line) -> list[str]:
    """With `.tran ... startup`, a steady source rises from 0 in a transient. Other analyses see its whole value."""
    if not line.context.starts_up or line.card.head[1:2] == "_":  # v_... are our own
        return [line.text]
    element = line.element
    value = element.main_value()
    if any(field.text in WAVEFORMS for field in element.source_fields()):
        if _starts_above_zero(element):
            line.warn("LTspice's startup does not ramp this source here, since it has a waveform; let that start at 0")
        return [line.text]
    if not value or read_number(value.text) == 0:
        return [line.text]
    level = value.text if value.text[0] in "{'" or read_number(value.text) is not None else f"{{{value.text}}}"
    return [spliced(line.text, [(value.end, value.end, f" pwl(0 0 {_START_UP} {level})")])]


def _starts_above_zero(element: Element) -> bool:
    firsts = [*element.waveform("pwl")[1:2], *(field for kind in WAVEFORMS for field in element.waveform(kind)[:1])]
    return any(read_number(field.text) != 0 for field in firsts)


def as_noise_input(line: Line) -> list[str]:
    """ngspice refers noise only to a source with an AC value. It does not use that value."""
    if line.scope.parent or line.card.head not in line.context.noise_words:
        return [line.text]
    has_ac = any(field.text in ("ac", "ac=") for field in line.element.source_fields())
    return [line.text if has_ac else f"{line.text} ac 0"]


def with_doubt_of_modulation(line: Line) -> list[str]:
    """The versions of ngspice take the numbers of `am()`, and the later ones of `sffm()`, in different orders."""
    element = line.element
    if element.waveform("am") or (element.waveform("sffm") and not _is_plain_sffm(element.waveform("sffm"))):
        line.warn(
            "ngspice 39 and 46 read this waveform's numbers differently; write it as a B source's formula of time"
        )
    return [line.text]


def _is_plain_sffm(fields: list[Field]) -> bool:
    """ngspice 46 also limits the index to the carrier's frequency over the signal's."""
    if len(fields) != 5:
        return False
    carrier, index, signal = (read_number(field.text) for field in fields[2:])
    return carrier is None or index is None or signal is None or 0 <= index * signal <= carrier


def _ending_at(text: str, node: str) -> str:
    """A source's line with another second node."""
    name, plus, _, *rest = text.split(" ", 3)
    return " ".join([name, plus, node, *rest])
