"""Follow `.include` and `.lib` lines, with a corner's sections in place of those written."""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PureWindowsPath

from netlists import limits
from netlists.errors import NetlistError, did_you_mean, excerpt, listing
from netlists.text.cards import Card
from netlists.text.corner_files import Choice, process_corners
from netlists.text.dots import is_from_ltspice
from netlists.text.files import exists, expand_path, find_copy, find_file, nearest_file, read_bytes
from netlists.text.sources import Source, arguments
from netlists.text.start_up import StartUp, find_start_up, read_start_up

_LTSPICE_STANDARD = re.compile(r"(?i)standard\.(?:mos|bjt|dio|jft|cap|ind|res|bead)")
_SUFFIX = re.compile(r"\.[A-Za-z]\w*+$")
Lib = str | Mapping[str, str] | None


@dataclass(frozen=True)
class Link:
    """Where an `.include` or `.lib` card leads."""

    card: Card
    source: Source
    section: str | None


@dataclass
class Flat:
    """A corner's cards, with every include in place."""

    cards: list[Card] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    left_out: list[Card] = field(default_factory=list)  # lines that name one of LTspice's own libraries
    library_files: set[str] = field(default_factory=set)  # those reached through a .lib section


def written_path(card: Card) -> tuple[str, str | None]:
    """The file that a card names, and the section."""
    words = [argument.text for argument in arguments(card)]
    if not words or not words[0]:
        raise card.error(f"{card.head} names no file", remedy="add the file's path")
    if card.head == ".lib" and len(words) > 1 and _is_section(words[-1], after=words[-2]):
        return " ".join(words[:-1]), words[-1].lower()
    return " ".join(words), None  # LTspice does not quote a path with spaces


def _is_section(word: str, after: str) -> bool:
    """Whether the last word of a `.lib` line, such as `tt_1.8v`, is not the end of a path with a space in it."""
    return not re.search(r"[/\\]", word) and (not _SUFFIX.search(word) or bool(_SUFFIX.search(after)))


def is_ltspice_standard(card: Card) -> bool:
    return bool(_LTSPICE_STANDARD.fullmatch(PureWindowsPath(written_path(card)[0]).name))


class Includes:
    """The files of one netlist. Each is read once, so that all its decks see the same text."""

    def __init__(self, top: Source) -> None:
        self.top = top
        self.sources: dict[str, Source] = {top.name: top}
        self.digests: dict[str, str] = {str(top.path): top.digest} if top.path else {}  # of every file read
        self._found: dict[tuple[str, Path], Path | None] = {}
        self._copies: dict[str, Path] = {}  # by the path of another machine that each stands for

    @cached_property
    def start_up(self) -> StartUp:
        """What holds after the `.spiceinit` that plain ngspice would read."""
        path = find_start_up(self.top.folder)
        return read_start_up(self.load(path).cards) if path else StartUp()

    @cached_property
    def _source_path(self) -> list[Path]:
        """The folders of `set sourcepath = ( ... )`, by which IHP's libraries are found."""
        folders = []
        for written in self.start_up.source_path:
            with contextlib.suppress(NetlistError):  # $sourcepath, or a variable that is not set
                folders.append(expand_path(written, self.top.folder))
        return folders

    def find(self, written: str, folder: Path) -> Path | None:
        """Beside the including file, beside the netlist, then on the source path; never in the working folder."""
        if (written, folder) not in self._found:
            self._found[written, folder] = self._search(written, folder)
        return self._found[written, folder]

    def _search(self, written: str, folder: Path) -> Path | None:
        found = find_file(written, (folder, self.top.folder, *self._source_path))
        if not found and (found := find_copy(written, (folder, self.top.folder))):
            self._copies[written] = found
        return found and _tidy(found)

    def copy_warnings(self) -> Iterator[str]:
        """Say which files so far were taken in place of those on another machine."""
        for written, found in self._copies.items():
            naming = (card for card in self.top.cards if written in card.raw.partition("\n")[0])
            place = next((card.where for card in naming), self.top.name)
            yield f'{place}: there is no "{excerpt(written, 200)}" on this machine, so {found} is read in its place'

    def folder_of(self, card: Card) -> Path:
        return self.top.folder if card.file == self.top.name else Path(card.file).parent

    def load(self, path: Path) -> Source:
        if path == self.top.path:
            return self.top
        if str(path) not in self.sources:
            self.sources[str(path)] = Source.load(path)
            self.digests[str(path)] = self.sources[str(path)].digest
        return self.sources[str(path)]

    def digest(self, path: Path) -> str:
        """The SHA-256 of a file, which need not be decoded for it."""
        if str(path) not in self.digests:
            self.digests[str(path)] = hashlib.sha256(read_bytes(path)).hexdigest()
        return self.digests[str(path)]

    def link(self, card: Card) -> Link | None:
        """None for one of LTspice's own libraries that is not here: it names them whether they are used or not."""
        written, section = written_path(card)
        folder = self.folder_of(card)
        try:
            path = self.find(written, folder)
            if path:
                return Link(card, self.load(path), section)
        except NetlistError as error:
            raise card.error(error.finding, remedy=error.remedy) from None
        if is_ltspice_standard(card):
            return None
        tried = expand_path(written, folder)
        if card.head == ".lib" and re.fullmatch(r"\w+", written) and not section:
            raise card.error(
                f'"{written}" is no file, and as a section it has no .endl', remedy="write .lib FILE SECTION"
            )
        place = "" if str(tried) == written or PureWindowsPath(written).drive else f" (looked for {tried})"
        remedy = (
            nearest_file(tried)
            or self._unset_on_source_path()
            or "; correct the path, or copy the file beside the netlist"
        )
        if is_from_ltspice(self.top.cards):
            remedy += " (LTspice keeps its own in its lib/sub folder)"
        raise card.error(f'no file "{excerpt(written, 200)}"{place}', remedy=remedy)

    def _unset_on_source_path(self) -> str:
        """Return the remedy for a `sourcepath` that needs an environment variable, or "" if it needs none."""
        for written in self.start_up.source_path:
            try:
                expand_path(written.removeprefix("$sourcepath"), self.top.folder)
            except NetlistError as error:
                return f"; in the sourcepath of the .spiceinit, {error}"
        return ""

    @cached_property
    def libraries(self) -> list[Link]:
        """The `.lib FILE SECTION` lines that a corner may switch: those that lie in no section themselves."""
        flat = Flat()
        self._expand(self.top.cards, flat, trail=[], sections=None)
        return [link for link in flat.links if link.section]

    @cached_property
    def _choices(self) -> dict[Card, Choice]:
        """The `.include` lines that a corner may switch: those in no section, and not in a process corner's file."""
        found: dict[Card, Choice] = {}
        sections = {link.section for link in self.libraries}
        waiting, seen = [self.top], {self.top}
        while waiting:
            links = (self.link(card) for card in waiting.pop().cards if card.head in (".include", ".lib"))
            for link in (link for link in links if link and not link.section):
                path = Path(link.source.name)
                corner, corners = process_corners(path)
                name = "" if corner in sections else corner
                found[link.card] = Choice(link.card, written_path(link.card)[0], path, name, corners)
                if not corner and link.source not in seen:
                    waiting.append(link.source)
                    seen.add(link.source)
        return found

    def corner_files(self) -> dict[str, tuple[str, ...]]:
        """For each process corner that `.include` lines name, such as "tt", those that all of these lines can take.

        Where the netlist itself has such a line, those of its included files are a library's own affair.
        """
        found: dict[str, tuple[str, ...]] = {}
        choices = [choice for choice in self._choices.values() if choice.corner]
        for each in [choice for choice in choices if choice.card.file == self.top.name] or choices:
            found[each.corner] = tuple(name for name in found.get(each.corner, each.corners) if name in each.corners)
        return found

    def sections_for(self, lib: Lib) -> dict[str, str]:
        """A corner's `lib`, as a table from the section or the included file written to the one wanted."""
        if lib is None or (not isinstance(lib, str) and not lib):
            return {}
        links = self.libraries
        written = list(dict.fromkeys(link.section or "" for link in links))
        if not isinstance(lib, str):
            return {self._known(old, written): new.lower() for old, new in lib.items()}
        wanted = lib.lower()
        able = list(dict.fromkeys(link.section or "" for link in links if wanted in link.source.sections))
        able = able or self._able_to_include(wanted)
        if wanted in able:
            return {}
        if len(able) > 1:
            key = able[0] if re.fullmatch(r"\w+", able[0]) else f'"{able[0]}"'
            raise NetlistError(
                f'several {".lib" if able[0] in written else ".include"} lines could take the section "{lib}" '
                f"({listing(able)})",
                place=self.top.name,
                remedy=f'say which, as in lib = {{ {key} = "{lib}" }}',
            )
        if not (candidates := able or written or list(self.corner_files())):
            raise NetlistError(
                f'no line `.lib FILE SECTION` whose section a corner could set, and no file "{lib}" to include',
                place=self.top.name,
                remedy="add one, or take `lib` out of the corner",
            )
        return {candidates[0]: wanted}

    def _known(self, name: str, sections: list[str]) -> str:
        """A key of a corner's `lib` table, in lower case."""
        if name.lower() in sections or any(name.lower() in choice.names for choice in self._choices.values()):
            return name.lower()
        known = [*sections, *self.corner_files()] or [choice.written for choice in self._choices.values()]
        hint = did_you_mean(name, known) or f"; its .lib and .include lines name {listing(known) or 'none'}"
        raise NetlistError(f'no .lib line names the section "{name}"', place=self.top.name, remedy=hint)

    def _able_to_include(self, wanted: str) -> list[str]:
        """The names of the included files whose place `wanted` can take; those of process corners, if there are any."""
        choices = self._choices.values()
        able = [each for each in choices if each.replacement(wanted, self.find, self.folder_of(each.card))]
        return list(dict.fromkeys(each.corner for each in able if each.corner)) or [each.names[0] for each in able]

    def _switched(self, link: Link, sections: Mapping[str, str]) -> Link:
        """Where a line leads in a corner."""
        if link.section:
            return Link(link.card, link.source, sections.get(link.section, link.section))
        choice = self._choices.get(link.card)
        wanted = next((sections[name] for name in choice.names if name in sections), None) if choice else None
        if not choice or not wanted:
            return link
        if not (path := choice.replacement(wanted, self.find, self.folder_of(link.card))):
            raise choice.lacks(wanted)
        return Link(link.card.rewritten(f'.include "{path}"'), self.load(path), section=None)

    def flatten(self, sections: Mapping[str, str]) -> Flat:
        flat = Flat()
        self._expand(self.top.cards, flat, trail=[], sections=sections)
        return flat

    def _expand(self, cards: list[Card], flat: Flat, trail: list[Link], sections: Mapping[str, str] | None) -> None:
        """With `sections` None, no section is entered."""
        in_library = any(link.section for link in trail)
        for card in cards:
            if card.head not in (".include", ".lib"):
                flat.cards.append(card)
            elif link := self.link(card):
                if sections and not in_library:
                    link = self._switched(link, sections)
                flat.links.append(link)
                if (in_library or link.section) and link.source is not self.top:
                    flat.library_files.add(link.source.name)
                self._check(link, flat, trail)
                if sections is not None or not link.section:
                    self._expand(content(link), flat, [*trail, link], sections)
            else:
                flat.left_out.append(card)

    def _check(self, link: Link, flat: Flat, trail: list[Link]) -> None:
        visited = [(self.top, None), *((step.source, step.section) for step in trail)]
        if any(source is link.source and section == link.section for source, section in visited):
            chain = [*visited, (link.source, link.section)]
            names = " -> ".join(f"{Path(source.name).name} {section or ''}".strip() for source, section in chain)
            raise link.card.error(f"the includes form a cycle ({names})", remedy="remove one of these lines")
        if len(trail) >= limits.INCLUDE_DEPTH:
            raise link.card.error(
                f"includes are nested more than {limits.INCLUDE_DEPTH} deep", remedy="flatten some of them"
            )
        if len(flat.links) > limits.INCLUDES or len(flat.cards) > limits.STATEMENTS:
            raise link.card.error(
                f"the netlist expands past the limit of {limits.INCLUDES:,} includes or {limits.STATEMENTS:,} "
                "statements",
                remedy="include each file once",
            )


def content(link: Link) -> list[Card]:
    sections, file = link.source.sections, Path(link.source.name).name
    if link.section is None:
        if sections and not link.source.cards:
            raise link.card.error(
                f"{file} is a library of sections ({listing(sections)})", remedy="write .lib FILE SECTION"
            )
        return link.source.cards
    if link.section not in sections:
        known = f"it has {listing(sections)}" if sections else "it has no .lib ... .endl sections, so use .include"
        cause = f'no section "{excerpt(link.section)}" in {file}'
        if hint := did_you_mean(link.section, sections):
            raise link.card.error(f"{cause} ({known})", remedy=hint)
        raise link.card.error(cause, remedy=known)
    return sections[link.section].cards


def _tidy(path: Path) -> Path:
    """Without "..", unless a symbolic link gives that another meaning."""
    if ".." not in path.parts:
        return path
    short = Path(os.path.normpath(path))
    return short if exists(short) and short.samefile(path) else path.resolve()
