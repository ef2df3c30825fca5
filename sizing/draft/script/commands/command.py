"""A command, with all that it acts on."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from netlists.errors import excerpt
from sizing.draft.script.blocks import Statement
from sizing.draft.script.state import State
from sizing.draft.script.terms import (
    Term,
    Unknown,
)
from sizing.draft.script.transcript import Result, Transcript
from sizing.draft.script.vectors import Names

ASSIGNMENT = re.compile(r'([^\s=]+)(?:=(\([^()]*\)|"[^"]*"|\S+))?')


@dataclass(frozen=True)
class Command:
    """A statement, with all that it acts on."""

    statement: Statement
    names: Names
    transcript: Transcript

    @property
    def state(self) -> State:
        return self.names.state

    @property
    def text(self) -> str:
        """What follows its first word, up to where it sends its output to a file. It may raise `NotFollowed`."""
        return self.names.filled_in(re.sub(r'^((?:"[^"]*"|[^">])*+)>.*', r"\1", self.statement.rest)).strip()

    def reason(self, why: object) -> str:
        line = excerpt(f"{self.statement.word} {self.statement.rest}".strip())
        return f'{self.statement.where}: "{line}" is not followed: {why}'

    def show(self, name: str, term: Term, *, may_be_absent: bool = False) -> None:
        shown = Unknown(self.state.lost) if self.state.lost else term
        self.transcript.show(Result(name, shown, where=self.statement.where, may_be_absent=may_be_absent))

    def placed(self, term: Term) -> Term:
        """Return a term, with this line's place in its reason if it has only now become unknown."""
        if isinstance(term, Unknown) and not re.match(r".*:\d+: ", term.reason):
            return replace(term, reason=f"{self.statement.where}: {term.reason}")
        return term
