"""Slips in typing or saving a number, which ngspice would read as another number without a word."""

import re
from collections.abc import Iterator

from netlists.deck.expressions import BRACED
from netlists.errors import excerpt
from netlists.numerals import PROBE, read_number, respell
from netlists.text.cards import Card, Field, assignments
from netlists.text.dots import SEVERAL_TEMPERATURES
from netlists.text.elements import Element

_SUFFIX, _UNIT = "(?:meg|[tgkmunpfµμ])", "(?:ohms?|[fhvaω]|hz)?"
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+\S*")
_GAP = re.compile(rf"[-+]?[0-9.]+ {_SUFFIX}?{_UNIT}(?<! )")
_ASSIGNED_COMMA = re.compile(r"(?<!\b[it]c)(?<!\b[it]c )= ?([-+]?[0-9]++,[0-9][^\s=)]*+)(?!=)")
_ASSIGNED_GAP = re.compile(rf"= ?([-+]?[0-9.]++ {_SUFFIX}{_UNIT})(?![^\s),])(?! ?=)")
_LONE_COMMA = re.compile(r"(?<![\w.,])[0-9]++,[0-9]++[a-z]*+(?![\w.,])")
_LIKE_A_NUMBER = re.compile(r"[-+]?\.?[0-9][\w.%+-]*+", re.ASCII)
_WITH_RATING = re.compile(r"[0-9][\w.µμω]*+/[0-9][\w./]*?[vwa%]")
_FOREIGN_SUFFIX = re.compile(r"(?<![\w.])[0-9.]++(?:e[-+]?[0-9]*+)?+([^\x00-\x7f])")
_TEMPERATURE = re.compile(r"\.\w++ ?=? ?(?:[-+]?[0-9.]++(?:e[-+]?[0-9]++)?|[{'].*)")


def check_element(element: Element) -> None:
    card = element.card
    if element.kind in "rclviefgh" and (value := element.main_value()):
        check_number(card, " ".join(card.text[value.start :].split(" ", 2)[:2]))
        check_number(card, card.text[value.start :].partition(" ")[0])
    for field in element.assigned.values() if "," in card.text else ():
        if field.key not in ("ic", "tc"):
            check_number(card, card.text[field.start : field.end + 40].partition(" ")[0])
    if element.kind in "rcl" and value and _WITH_RATING.fullmatch(value.text):
        raise card.error(f'"{excerpt(value.text)}" is a value and a rating', remedy="put the rating after a ;")
    _check_assigned(card, _ASSIGNED_GAP, card.text)
    for field in () if card.text.isascii() else (*element.values, *element.assigned.values()):
        _check_characters(card, field.text)
    if (
        element.kind in "rclviefgh"
        and value
        and _LIKE_A_NUMBER.fullmatch(value.text)
        and read_number(value.text) is None
    ):
        raise card.error(
            f'SPICE would read only the start of "{excerpt(value.text)}"',
            remedy="write one number, or a formula in braces",
        )
    if element.kind in "rcl" and len(element.values) > 1:
        first, second = (field.text for field in element.values[:2])
        if second[0].isdigit() and (first[0] in "{'" or read_number(first) is not None):
            raise card.error(
                f'{card.head} has two values, "{excerpt(first)}" and "{excerpt(second)}", and ngspice would take the '
                "last",
                remedy="write one number with no gap in it, and put a rating after a ;",
            )


def check_dot_line(card: Card) -> None:
    if card.head == ".temp" and not (
        _TEMPERATURE.fullmatch(respell(card.text)) or SEVERAL_TEMPERATURES.fullmatch(card.text)
    ):
        raise card.error(
            f'ngspice would not read "{excerpt(card.text)}"', remedy="write it like .temp 85 or .temp {name}"
        )
    if card.head in (".model", ".option", ".ic", ".nodeset"):
        text = BRACED.sub("{}", card.text)
        _check_assigned(card, _ASSIGNED_COMMA, text)
        _check_assigned(card, _ASSIGNED_GAP, text)
    for field in () if card.text.isascii() else assignments(card.text, whole=True):
        _check_characters(card, field.text)


def check_number(card: Card, text: str) -> None:
    text = text.strip("{}'")
    if _DECIMAL_COMMA.fullmatch(text) and "=" not in text:
        raise card.error(
            f'"{excerpt(text)}" has a comma, which SPICE reads as a gap',
            remedy="write a decimal point, and no thousands mark",
        )
    if abs(read_number(text) or 0) > 1e300:
        raise card.error(f'"{excerpt(text)}" is too large a number', remedy="correct it")
    if _GAP.fullmatch(text):
        raise card.error(f'"{excerpt(text)}" has a gap before its suffix', remedy=f"write {text.replace(' ', '')}")


def source_warnings(source: Element) -> Iterator[str]:
    """Among a source's values a comma may well be a gap, and between a time and its level it usually is."""
    card, points = source.card, source.waveform("pwl")
    text = card.text[points[0].start : points[-1].end] if points else card.text
    comma = _LONE_COMMA.search(BRACED.sub("{}", text)) if "," in text else None
    if comma and not (points and _commas_part_pairs(points, card.text)):
        yield f'{card.where}: SPICE reads "{excerpt(comma[0])}" as two numbers; for one, write a decimal point'
    elif fault := _fault_of_points(points):
        yield f"{card.where}: {fault}"


def _commas_part_pairs(points: list[Field], text: str) -> bool:
    """Whether commas stand between each time and its level alike, and the points are sound."""
    has_comma = {"," in text[time.end : level.start] for time, level in zip(points[::2], points[1::2], strict=False)}
    return has_comma == {True} and not _fault_of_points(points)


def _fault_of_points(points: list[Field]) -> str:
    if any(field.text in ("file", "repeat", "+") or field.text.startswith("+{") for field in points):
        return ""
    if len(points) % 2:
        return "the last time of this PWL has no level, and each version of ngspice takes another; add one"
    times = [time for field in points[::2] if field.text[0] != "+" and (time := read_number(field.text)) is not None]
    if times != sorted(times):
        return "the times of this PWL do not rise; put its points in order"
    return ""


def _check_assigned(card: Card, slip: re.Pattern[str], text: str) -> None:
    if match := slip.search(text):
        check_number(card, match[1])


def _check_characters(card: Card, value: str) -> None:
    if match := _FOREIGN_SUFFIX.search(PROBE.sub("", respell(value))):
        raise card.error(
            f'SPICE would ignore "{excerpt(match[1])}" (U+{ord(match[1]):04X}) in "{excerpt(value)}"',
            remedy="type the number "
            "in plain letters, with u for micro. If your editor shows another sign there, save the file as UTF-8",
        )
