"""Every construct that ngspice lacks, misreads or reads differently from version to version, and what becomes of it.

Each is translated where it stands, so that it changes the meaning of no other line. To add one, add a row. A line goes
through the rows in order, and the lines that a row makes go through the rows after it. Foreign functions have their
own table, in `netlists.text.functions`.
"""

import re
from collections.abc import Callable
from functools import cache

from netlists.dialects import devices, formulas, laplace, models, names, spelling, waveforms
from netlists.dialects.rule import Context, Line, Rule, dropped, lacking, replaced
from netlists.structure.scopes import Scope
from netlists.text.cards import Card

_VALUE = r" ?= ?(?:\{[^{}]*+\}|[^\s,]++)"
_TRIPS = rf" (?:trip(?:dv|dt){_VALUE}|nojacob\b)"
_START_VALUE = rf" ic{_VALUE}"
_LARGEST_STEP = rf" maxstep{_VALUE}"
_COEFFICIENTS = r",? tc ?= ?(\{[^{}]*+\}|[^\s,]++) ?, ?(?=[-+.\d{])"
_AFTER_NODES = r"^\S++ \S++ \S++"
_ALWAYS = "^"
_TRANSISTOR_MODEL = re.compile(r"\.model \S++ [np]mos\b")
_LONG_MODEL = 2000  # characters: a PDK's thousands of bins are for ngspice, and are not searched

RULES = (
    # What has no counterpart
    Rule(
        "e g b",
        r" (?:freq|chebyshev) ?[={]",
        lacking("a table of frequencies", dialect="PSpice", lacker="ngspice 39", write="write Laplace= and a formula"),
    ),
    Rule("a", devices.SPECIAL_FUNCTIONS, lacking("this A device", write="use a B source or an XSPICE model")),
    Rule("b", rf"{_AFTER_NODES} p ?=", lacking("P= on a B source", write="write I=POWER/V(a,b)")),
    Rule(
        "g",
        r" (?:vto|dir) ?=",
        lacking("a G source with vto= or dir=", write="write I=GAIN*uramp(...)**2 on a B source"),
    ),
    Rule(
        "r",
        rf"{_COEFFICIENTS}[^\s,]++ ?, ?[-+.\d{{]",
        lacking("a third number after tc=", write="write R={...} of temper"),
    ),
    Rule("l", r" flux ?=", lacking("Flux= on an inductor", write="write L={...}, its derivative by the current")),
    Rule("l", r" (?:hc|bs|br) ?=", lacking("a core with hysteresis", write="use ngspice's core and lcouple models")),
    Rule("c", r" rl?shunt ?=", lacking("a shunt inside a capacitor", write="give it a line of its own")),
    Rule("i", rf"{_AFTER_NODES} r ?=", lacking("R= on a current source", write="use a resistor")),
    Rule("i", r" step ?\(", lacking("a stepped load", write="write its times and levels with PWL")),
    Rule("v i", r" wavefile ?=", lacking("a source from a sound file", write="use PWL file= with times and levels")),
    Rule("v i", r"[ )]trigger [^=]*[<>(]", lacking("a triggered source", write="give the waveform a fixed delay")),
    Rule("v i", r"_scale_factor ?=", lacking("a scale factor of PWL", write="scale the points themselves")),
    Rule(".ic", r" i ?\(", lacking("a current on an .ic line", write="put ic= on the inductor, and use uic")),
    Rule(".ic .nodeset", r" v ?\([^()]*,", lacking("a difference on this line", write="give each node's voltage")),
    Rule(".machine .mach", _ALWAYS, lacking("a state machine", write="use B sources, or ngspice's d_state model")),
    # What only steers LTspice's solver
    Rule("b", _TRIPS, dropped(_TRIPS, why="ngspice chooses its own steps; limit them in the tran command")),
    Rule("b", _START_VALUE, dropped(_START_VALUE, why="use .nodeset or .ic")),
    Rule(".option", _LARGEST_STEP, dropped(_LARGEST_STEP, why="give it as the fourth number of the tran command")),
    Rule(".option", r"modtrap", replaced(r"\bmodtrap\b", "trap")),
    # Parameters
    Rule(".param .model .subckt x", r"[0-9.]a\b", spelling.with_doubt_of_atto),
    Rule(".param", r"^[^=]*+$|=[^=]*+=", spelling.one_by_one),
    Rule(".subckt x", r"^[^=]*+=.*,", devices.without_commas),
    Rule(".subckt x", r"^[^=]*[-+*/]", spelling.with_plain_subcircuit),
    # Models, and the devices that change with them
    Rule(".model", r"^\S++ \S++ ako:", models.inherited, mode="ps"),
    Rule(".model", models.NOTES, replaced(models.NOTES, "")),
    Rule(".model", r"t_measured", replaced(r"\bt_measured\b", "tnom")),
    Rule(".model", r"^\S++ \S++ r(?:es)?\b.*t_abs", replaced(r"\bt_abs ?= ?-273\b", r"noisy=0 \g<0>")),
    Rule(".model", r"t_abs", replaced(r"\bt_abs\b", "temp")),
    Rule(".model", r"t_rel_global", replaced(r"\bt_rel_global\b", "dtemp")),
    Rule(".model", r"^\S++ \S++ lpnp\b", replaced(r" lpnp( ?\()?", r" pnp\1 subs=-1 "), mode="ps"),
    Rule(".model", models.LEVEL_7, replaced(r"\blevel ?= ?7\b", "level=8 version=3.2.4"), mode="ps"),
    Rule(".model", models.IDEAL_DIODE, models.ideal_diode, mode="lt"),
    Rule(".model", r"^\S++ \S++ (?:[vi]switch|c?sw)\b", models.switch, mode="ps"),
    Rule(".model", models.CHANGED_DEFAULTS, models.with_doubt_of_defaults),
    Rule("d", _ALWAYS, models.as_code_model, mode="lt"),
    Rule("s w", _ALWAYS, models.as_code_model, mode="ps"),
    # Parts and controlled sources
    Rule("r c l", r" \*\*floating$", replaced(r" \*\*floating$", "")),
    Rule("r c l", _COEFFICIENTS, replaced(_COEFFICIENTS, r" tc1=\1 tc2=")),
    Rule("r b", r" noiseless", replaced(r" noiseless(?= |$)", " noisy=0")),
    Rule("r c l", rf"{_AFTER_NODES} [rcl] ?= ?[^{{'\s]", devices.with_braced_value),
    Rule("r c l", rf" (?:{'|'.join(devices.CATALOGUE)}|v) ?=", devices.without_catalogue),
    Rule("r c l d q j", r" x[0-9]", devices.with_copies),
    Rule("c", r"[0-9.]a\b", devices.in_attofarads),
    Rule("c", r" q ?=", devices.from_charge),
    Rule("d", rf"{_AFTER_NODES} \S++ (?:[0-9.{{']|(?:.* )?n ?=)", devices.with_named_area),
    Rule("k", rf"{_AFTER_NODES} \S++ ", devices.in_pairs),
    Rule("e g i", r" (?:table|tbl) ?=", devices.from_table),
    Rule("f h", rf"{_AFTER_NODES} value ?[={{]", devices.from_value),
    Rule("b", rf"{_AFTER_NODES} r ?=", devices.from_resistance),
    Rule("c l v b", r" (?:[rl]ser|[rc]par) ?=", devices.with_parasitics),
    Rule("c l", r" noiseless", replaced(r" noiseless(?= |$)", "")),
    Rule("e g b", r" laplace ?[={]", laplace.as_integrators),
    # Formulas
    Rule("b e g", r"[is]dt ?\(", formulas.with_integrators),
    Rule("*", formulas.SIGN, formulas.written_out),
    Rule("*", "|".join(names.RESERVED), formulas.with_free_names),
    # Sources
    Rule("v i", r"\( ?\)", replaced(r" (?:sine?|pulse|pwl|exp|sffm) ?\( ?\)", "")),
    Rule("v i", r" pwl[ (]+file\b", waveforms.with_points_of_file),
    Rule("v i", r" pwl.*\+", waveforms.with_absolute_times),
    Rule("v i", r" pwl.*[ ()]endrepeat\b", waveforms.with_repeats),
    Rule("v i", r" pulse", waveforms.with_whole_pulse),
    Rule("v i", r" exp", waveforms.with_one_exponential),
    Rule("v i", r" (?:am|sffm)[ (]", waveforms.with_doubt_of_modulation),
    Rule("i", r" load(?: |$)", waveforms.as_load),
    Rule("v i", _ALWAYS, waveforms.started_up),
    Rule("v i", _ALWAYS, waveforms.as_noise_input),
    Rule("v i", r" sin", waveforms.with_end_of_sine),
)


def translated(card: Card, scope: Scope, context: Context) -> list[Card]:
    """Return the cards that stand for one in a deck: itself, if ngspice reads it rightly.

    Args:
        card: A line of the circuit.
        scope: Where it stands.
        context: What the deck's lines share. It collects the warnings.

    Raises:
        NetlistError: The line holds a construct that has no counterpart in ngspice.
    """
    in_library = card.file in context.pruned.library_files
    if in_library and card.text.isascii() and _TRANSISTOR_MODEL.match(card.text) and len(card.text) > _LONG_MODEL:
        return [card]
    cards = _through_rules(card, scope, context, first=0)
    if in_library and card.text.isascii() and cards == [card]:  # ngspice reads a library's numbers by itself
        return cards
    texts = (spelling.respelled(Line(each, scope, context)) for each in cards)
    return [each if text == each.text else each.rewritten(text) for each, text in zip(cards, texts, strict=True)]


def _through_rules(card: Card, scope: Scope, context: Context, first: int) -> list[Card]:
    text = card.text
    for index, shows_sign in _rules_for(card.head[0] if card.is_device else card.head):
        if index < first or not shows_sign(text):
            continue
        rule = RULES[index]
        if rule.mode and rule.mode in context.mode:
            continue
        texts = rule.action(Line(card, scope, context))
        if texts != [text]:
            made = (card.rewritten(each) for each in texts)
            return [done for each in made for done in _through_rules(each, scope, context, first=index + 1)]
    return [card]


@cache
def _rules_for(kind: str) -> list[tuple[int, Callable[[str], object]]]:
    """The rows for one kind of line, each with the search for its sign."""
    rows = ((index, rule) for index, rule in enumerate(RULES) if rule.kinds == "*" or kind in rule.kinds.split())
    return [(index, re.compile(rule.sign).search) for index, rule in rows]
