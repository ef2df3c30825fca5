"""Go through the commands of a bench in ngspice's order, and note what each analysis runs on and what is printed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, repeat

from netlists.errors import excerpt
from sizing.draft.script import expressions, functions
from sizing.draft.script.blocks import Statement, nested
from sizing.draft.script.circuit import Circuit
from sizing.draft.script.commands.command import Command
from sizing.draft.script.commands.obey import first_state, obey
from sizing.draft.script.operations import apply, constant, negated
from sizing.draft.script.state import State, merged
from sizing.draft.script.terms import NotFollowed, Number, Term, Unknown
from sizing.draft.script.transcript import Transcript
from sizing.draft.script.vectors import Held, Names, words_in

MAX_COMMANDS = 20_000
"""With every loop unrolled."""
_MOST_ROUNDS = 8
"""Of a loop of unknown length, until nothing more becomes unknown."""


@dataclass
class _Loop:
    """The states in which a loop's body has been left early."""

    broken: list[State] = field(default_factory=list)
    continued: list[State] = field(default_factory=list)


def follow(circuit: Circuit) -> tuple[Transcript, State]:
    """Follow a netlist's `.control` blocks.

    Args:
        circuit: The netlist.

    Returns:
        What they run and print, and the state at their end or at their `quit`.
    """
    follower = _Follower(circuit)
    start = first_state(circuit)
    for card in circuit.outline.script:
        if card.text.startswith((".para", ".func", ".opt", ".lib")):  # it holds for the commands before it too
            start.lost = f"{card.where}: ngspice takes this line for a part of the circuit; move it out of the block"
            follower.transcript.warn(start.lost)
    end = follower.block(nested(circuit.outline.script), start)
    return follower.transcript, end or follower.quit or start


class _Follower:
    """Each method takes the state before some statements, and returns that after them: None if nothing gets there."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._held = Held()
        self._loops: list[_Loop] = []
        self._steps = 0
        self.transcript = Transcript()
        self.quit: State | None = None

    def block(self, statements: list[Statement], state: State | None) -> State | None:
        for statement in statements:
            if state is None:
                break
            state = self._statement(statement, state)
        return state

    def _statement(self, statement: Statement, state: State) -> State | None:
        self._steps += 1
        if self._steps > MAX_COMMANDS:
            self._lose(state, statement, f"the loops come to more than {MAX_COMMANDS:,} commands")
        if statement.fault:
            self._lose(state, statement, statement.fault)
        if state.lost:  # the rest is read once through, for the names of what it prints
            obey(self._command(statement, state))
            return self.block([*statement.body, *statement.otherwise], state)
        if statement.word == "if":
            return self._choice(statement, state)
        if statement.word in ("foreach", "repeat", "while", "dowhile"):
            return self._loop(statement, state)
        if statement.word in ("quit", "exit"):
            self.quit = state
            return None
        if statement.word in ("break", "continue") and self._loops and statement.rest in ("", "1"):
            loop = self._loops[-1]
            (loop.broken if statement.word == "break" else loop.continued).append(state)
            return None
        obey(self._command(statement, state))
        return state

    def _command(self, statement: Statement, state: State) -> Command:
        return Command(statement, Names(self._circuit, state, self._held), self.transcript)

    def _lose(self, state: State, statement: Statement, why: str) -> None:
        if not state.lost:
            state.lost = f"{statement.where}: {why}"
            self.transcript.warn(f"{state.lost}, so nothing that follows is drafted")

    def _truth(self, statement: Statement, state: State) -> Term:
        names = Names(self._circuit, state, self._held)
        try:
            tree = expressions.parse(names.filled_in(statement.rest))
            made_by = tree.function if isinstance(tree, expressions.Node) else ""
            truth = functions.truth(names.term(tree), made_by)
        except NotFollowed as error:
            return Unknown(f"{statement.where}: {error}")
        return functions.single(truth)

    def _choice(self, statement: Statement, state: State) -> State | None:
        truth = self._truth(statement, state)
        if isinstance(truth, Number):
            return self.block(statement.body if truth.value else statement.otherwise, state)
        outer = self.transcript.condition
        self.transcript.condition = apply("*", outer, truth)
        one = self.block(statement.body, state.copy())
        self.transcript.condition = apply("*", outer, negated(truth))
        other = self.block(statement.otherwise, state)
        self.transcript.condition = outer
        if one and other:
            return merged(one, other, truth, _depends_on(statement))
        self.transcript.condition = apply("*", outer, truth if one else negated(truth))  # the other way has left
        return one or other

    def _loop(self, statement: Statement, before: State) -> State | None:
        loop, condition = _Loop(), self.transcript.condition
        self._loops.append(loop)
        state: State | None = before
        try:
            for words in self._rounds(statement, before):
                assert state is not None
                if statement.word == "while" and not self._holds(statement, state):
                    break
                if words:
                    state.variables[words[0]] = (words[1],)
                state = self._round(statement, state, loop)
                if state is None or state.lost or (statement.word == "dowhile" and not self._holds(statement, state)):
                    break
                self._steps += 1
                if self._steps > MAX_COMMANDS:
                    return self._statement(statement, state)
        except NotFollowed:
            state = state and self._any_number_of_rounds(statement, state, loop)
        finally:
            self._loops.pop()
            self.transcript.condition = condition
        return _any_of([state, *loop.broken], statement)

    def _rounds(self, statement: Statement, state: State) -> Iterator[tuple[str, ...]]:
        """Yield once for each round: of a `foreach`, its variable and the value."""
        names = Names(self._circuit, state, self._held)
        if statement.word == "foreach":
            variable, *values = words_in(names.filled_in(statement.rest)) or [""]
            if any(isinstance(term, Unknown) for _, term in self._held.marked_in(" ".join(values))):
                raise NotFollowed("its values are not known")
            yield from ((variable, value) for value in values)
        elif statement.word == "repeat" and statement.rest:
            yield from repeat((), int(min(constant(names.value(names.filled_in(statement.rest))), MAX_COMMANDS)))
        else:
            yield from (() for _ in count())

    def _holds(self, statement: Statement, state: State) -> bool:
        return bool(constant(self._truth(statement, state)))

    def _round(self, statement: Statement, state: State, loop: _Loop) -> State | None:
        condition = self.transcript.condition
        end = self.block(statement.body, state)
        if loop.continued:
            self.transcript.condition = condition
        ends, loop.continued = [end, *loop.continued], []
        if len(loop.broken) > _MOST_ROUNDS:
            raise NotFollowed("it ends where the simulation says")
        return _any_of(ends, statement)

    def _any_number_of_rounds(self, statement: Statement, state: State, loop: _Loop) -> State:
        """Make unknown all that a round may change."""
        reason = _depends_on(statement)
        self.transcript.condition = Unknown(reason)
        if statement.word == "foreach":
            state.variables[statement.rest.partition(" ")[0]] = Unknown(reason)
        for _ in range(_MOST_ROUNDS):
            end = self.block(statement.body, state.copy())
            after = _any_of([state, end, *loop.continued, *loop.broken], statement)
            loop.continued, loop.broken = [], []
            assert after is not None
            if after == state or after.lost:
                return after
            state = after
        self._lose(state, statement, "what this loop changes cannot be told")
        return state


def _depends_on(statement: Statement) -> str:
    line = excerpt(f"{statement.word} {statement.rest}")
    return f'{statement.where}: it depends on "{line}", whose outcome is not known beforehand'


def _any_of(states: list[State | None], statement: Statement) -> State | None:
    """Return what holds in each of some states."""
    reason = _depends_on(statement)
    joined = None
    for state in filter(None, states):
        joined = merged(state, joined, Unknown(reason), reason) if joined else state
    return joined
