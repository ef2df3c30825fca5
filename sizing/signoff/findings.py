"""The sensitivities and the yield that a run holds. Each is kept with its design, and shown for no other."""

from __future__ import annotations

from typing import NamedTuple

from sizing.run.run import Run
from sizing.run.verdict import Standing
from sizing.signoff.sampled import SERIES, Sampled
from sizing.signoff.sensitivities import Sensitivity, from_dict
from sizing.signoff.yields import Study, Yield, summed_up
from sizing.store.database import FILE, damage_to


class Findings(NamedTuple):
    """What is known of a run's best design."""

    sensitivity: Sensitivity | None
    yield_: Yield | None
    stale: list[str]
    """The commands that were last run on an earlier design."""


def findings(run: Run) -> Findings:
    """Return what `sensitivity` and `estimate_yield` last found."""
    with damage_to(run.folder / FILE if run.folder else FILE):
        data = run.log.findings.get("sensitivity")
        sensitivity = from_dict(run, data) if data else None
        study = study_of(run)
        yield_ = summed_up(run, study, sampled(run, study)) if study else None
    held = {key: found for key, found in (("sensitivity", sensitivity), ("yield", yield_)) if found}
    best = run.parameters(run.history.designs[Standing(run).best]) if held else {}
    stale = [key for key, found in held.items() if found.parameters != best]
    return Findings(
        sensitivity=None if "sensitivity" in stale else sensitivity,
        yield_=None if "yield" in stale else yield_,
        stale=stale,
    )


def study_of(run: Run) -> Study | None:
    """Return what was asked of the run's last yield analysis."""
    with damage_to(run.folder / FILE if run.folder else FILE):
        data = run.log.findings.get("yield")
        return Study(**data) if data else None


def sampled(run: Run, study: Study) -> Sampled:
    """Return those of a study's samples that the run holds."""
    return Sampled.of(run, run.history.series(SERIES), study.corners, study.specs, most=study.samples)
