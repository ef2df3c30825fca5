"""The options that decide how sizes are read, and the settings that ngspice needs for a deck."""

from netlists.assembly.controls import Controls
from netlists.structure.instances import Instance
from netlists.text.cards import Card, assignments

Options = dict[str, list[tuple[str, Card | None]]]
"""By option: each value given, and its card unless a `set` command gave it."""


def options_given(top: Instance, controls: Controls) -> Options:
    """Every value given to each option."""
    found: Options = {name: [(setting.partition("=")[2], None)] for name, setting in controls.settings.items()}
    for card in top.scope.every_card():
        for field in assignments(card.text) if card.head == ".option" else ():
            found.setdefault(field.key, []).append((field.text, card))
    return found


def scale_of(top: Instance, options: Options) -> float | None:
    """The factor of `.option scale`; None where it is given two values, or one that only ngspice can work out."""
    anywhere = top.scope.cards[0]
    values = {top.evaluate(text, card or anywhere) for text, card in options.get("scale", [])} or {1.0}
    value = values.pop()
    return value if isinstance(value, float) and value > 0 and not values else None


def mode_of(controls: Controls) -> str:
    """The user's own compatibility mode, such as "hsa", or ""."""
    return controls.settings.get("ngbehavior", "").partition("=")[2]


def settings_for(controls: Controls, *, wnflag: bool) -> tuple[str, ...]:
    """The arguments of `set`. Only the user sets a mode, since that changes the meaning of every line."""
    settings, mode = dict(controls.settings), mode_of(controls)
    if ("ps" in mode or "lt" in mode) and "a" not in mode:  # it applied to included files, now part of the deck
        settings["ngbehavior"] += "a"
    return (*settings.values(), "wnflag=1") if wnflag else tuple(settings.values())
