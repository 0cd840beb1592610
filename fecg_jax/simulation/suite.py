"""The hard cases by name, in groups. Each makes a recording with a fetus, and most can make it without."""

import functools
from collections.abc import Callable

from numpy.random import Generator

from fecg_jax.simulation import hard_cases as cases
from fecg_jax.simulation.hard_cases import ExternalSignals, HardCase
from fecg_jax.simulation.parts import Parts

# The last argument says whether there is a fetus.
Maker = Callable[[Generator, Parts, ExternalSignals, bool], HardCase]


def _size_case(ratio: float, shrink_mother: bool = False, width: float = 1.0) -> Maker:
    def make(rng: Generator, parts: Parts, extras: ExternalSignals, fetus: bool) -> HardCase:
        return cases.graft_fetus(
            rng, cases.resize_fetus(cases.widen_qrs(parts, width), ratio, shrink_mother), fetus
        )

    return make


def _artefact_case(
    kind: str,
    height: float,
    one_lead: bool = False,
    maternal_bpm: tuple[float, float] | None = None,
    rhythm: str = "steady",
) -> Maker:
    def make(rng: Generator, parts: Parts, extras: ExternalSignals, fetus: bool) -> HardCase:
        parts = cases.speed_up_mother(rng, parts, maternal_bpm) if maternal_bpm else parts
        case = cases.graft_fetus(rng, parts, fetus, rhythm)
        return cases.add_artefact(rng, case, parts, extras, kind, height, one_lead)

    return make


def _ectopic_case(kind: str) -> Maker:
    return lambda rng, parts, *_: cases.ectopic_beats(rng, parts, kind)


def _altered_case(change: Callable[[Generator, HardCase, Parts, ExternalSignals], HardCase]) -> Maker:
    return lambda rng, parts, extras, fetus: change(rng, cases.graft_fetus(rng, parts, fetus), parts, extras)


# It is hard to tell which heart is whose.
IDENTITY: dict[str, Maker] = {
    "fetus as large as the mother": _size_case(1),
    "fetus twice her size": _size_case(2),
    "small mother": _size_case(1, shrink_mother=True),
    "wide fetal QRS": _size_case(0.5, width=1.6),
    "slow fetus with a T wave": lambda rng, parts, _, fetus: cases.mature_fetus(rng, parts, fetus),
    "slow pump": _artefact_case("slow_pump", 2),
    "slow pump in one lead": _artefact_case("slow_pump", 2, one_lead=True),
    "mother at 110-125 and slow pump": _artefact_case("slow_pump", 1, maternal_bpm=(110, 125)),
    "mother at 130-160 and slow pump": _artefact_case("slow_pump", 1, maternal_bpm=(130, 160)),
    "mother at 130-160 and hiccups": _artefact_case("hiccups", 3, maternal_bpm=(130, 160)),
    "ectopic mother": lambda rng, parts, extras, fetus: cases.graft_fetus(
        rng, cases.replace_mother(rng, parts, extras), fetus
    ),
    "ten seconds": _altered_case(lambda rng, case, *_: cases.crop_randomly(rng, case)),
    "rows of zeros": _altered_case(lambda rng, case, *_: cases.overwrite_rows(rng, case, 60, 0)),
    "a row at full scale": _altered_case(lambda rng, case, *_: cases.overwrite_rows(rng, case, 1, 2**23 - 1)),
}
# A machine repeats at a fetal rate.
TICKS: dict[str, Maker] = {
    "fast pump": _artefact_case("fast_pump", 0.3),
    "fast pump in one lead": _artefact_case("fast_pump", 2, one_lead=True),
    "TENS bursts": _artefact_case("tens_bursts", 2),
    "TENS bursts in one lead": _artefact_case("tens_bursts", 2, one_lead=True),
}
# Something else repeats, or two hard things come together.
INTERFERENCE: dict[str, Maker] = {
    "pacemaker": _artefact_case("pacemaker", 2),
    "relay": _artefact_case("relay", 1),
    "laboured breathing": _artefact_case("breathing", 1),
    "second adult": _altered_case(functools.partial(cases.add_adult, height=0.2)),
    "heart block and slow pump": _artefact_case("slow_pump", 1, rhythm="heart_block"),
    "fast pump for ten seconds": lambda rng, *given: cases.crop_randomly(
        rng, TICKS["fast pump"](rng, *given)
    ),
}
# Cases that a fix for the others could break. They always have a fetus.
GUARDS: dict[str, Maker] = {
    "steady": lambda rng, parts, *_: cases.graft_fetus(rng, parts),
    "flat rhythm": lambda rng, parts, *_: cases.flat_rhythm(rng, parts),
    "smooth rhythm": lambda rng, parts, *_: cases.smooth_rhythm(rng, parts),
    "mother at 130-160": lambda rng, parts, *_: cases.graft_fetus(rng, cases.speed_up_mother(rng, parts)),
    "deceleration through her rate": lambda rng, parts, *_: cases.deceleration(rng, parts),
    "fetus at her rate": lambda rng, parts, *_: cases.deceleration(rng, parts, prolonged=True),
    "fetus turns": lambda rng, parts, extras, _: cases.fetal_rotation(rng, parts, extras),
    "pushing": _altered_case(functools.partial(cases.add_pushing, level=0.3)),
    "250 Hz and low-passed": _altered_case(lambda rng, case, *_: cases.decimate(case)),
}
# Every twelfth beat is early, or does not come.
ECTOPIC: dict[str, Maker] = {
    "premature": _ectopic_case("same"),
    "premature, wide and inverted": _ectopic_case("wide"),
    "premature, on another axis": _ectopic_case("axis"),
    "blocked": _ectopic_case("blocked"),
}
# Two fetuses.
TWINS: dict[str, Maker] = {
    "twins": lambda rng, parts, extras, _: cases.twins(rng, parts, extras),
    "a smaller twin": lambda rng, parts, extras, _: cases.twins(rng, parts, extras, 0.6),
    "twins for five minutes": lambda rng, parts, extras, _: cases.twins(rng, parts, extras, minutes=5),
}
