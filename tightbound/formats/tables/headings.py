"""What the heading of a column means, however it is spelled."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from tightbound.formats.quantities import UNITS, Unit
from tightbound.formats.tables.sheet import Cell

_THINGS = (
    "job task test testcase item part order product article operation activity project parcel "
    "package pallet shipment auftrag aufgabe artikel tache tarea"
)
_PLURALS = "jobs tasks tests items parts orders products"
# For each field, its names from the surest to the least sure. Names in one string tie.
_SYNONYMS = {
    "id": (
        "id",
        f"{_THINGS} {_PLURALS} jobtype nodeid",
        "name nom nombre bezeichnung",
        "title label description file filename path sku code key type no nr number index",
    ),
    "duration": (
        "duration",
        "durations dauer duree duracion durata processingtime runtime executiontime",
        "time times zeit temps tiempo elapsed elapsedtime cycletime worktime laufzeit "
        "bearbeitungszeit",
        "length effort estimate work",
    ),
    "count": ("count", "quantity qty copies pieces pcs anzahl menge quantite cantidad"),
    "machine": ("machine", "pin pinned pinnedto maschine"),
    "group": ("group", "gruppe groupe grupo"),
    "weight": ("weight", "weights wt mass gewicht poids peso", "size load volume cost"),
    "profit": (
        "profit",
        "profits value val wert gewinn valeur valor",
        "revenue benefit worth margin utility",
        "price preis prix precio",
    ),
    "price": ("price", "preis prix precio", "cost"),
    "release": ("release", "releasetime releasedate ready arrival"),
    "tools": ("tools", "tool werkzeug werkzeuge"),
    "setup": ("setup", "setuptime changeover rustzeit"),
    "capacity": ("capacity", "payload maxweight maxload limit kapazitat capacite capacidad"),
    "speed": ("speed", "rate geschwindigkeit vitesse velocidad"),
    "kind": ("kind", "type"),
    "available_from": ("availablefrom", "available freefrom free from start"),
    # The names in a table of machines, knapsacks or tools.
    "resource": ("id", "machine maschine knapsack truck vehicle container bin tool", "name"),
}
_NAMES = {field: [tier.split() for tier in tiers] for field, tiers in _SYNONYMS.items()}
FIELDS = tuple(field for field in _SYNONYMS if field != "resource")
_FIELDS_BY_MEASURE = {"time": "duration", "mass": "weight", "pounds": "weight"}
_SIZES = {"duration", "weight", "capacity", "setup", "release", "available_from"}
_FILLERS = frozenset(("in", "est", "estimated", "expected", "planned", "per", "unit", "each"))
# Numbers under the first are never a machine's durations, and under the second hardly ever.
_TOTALS = re.compile("(sub|grand)?total.*|sum|summe|average|avg|mean|median|minimum|maximum")
_ASIDES = re.compile(
    "min|max|best|priority|prio|rank|(due|deadline|start|end|finish)(date|time|day)?|date|year"
    "|month|week|row|line|batch|lot|notes?|remarks?|comments?|status|customer|unnamed[0-9]+"
)
_LABELS = ("id", "no", "nr", "number", "code")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LONGEST = 200  # characters


class Heading(NamedTuple):
    key: str  # in small letters, without spaces, accents, fillers and the unit
    unit: Unit | None = None
    is_label: bool = False  # as "Drawing no." is

    def rank(self, field: str) -> int | None:
        """How surely it names the field, from 0 on."""
        tiers = _NAMES[field]
        if not self.key and self.unit and _FIELDS_BY_MEASURE.get(self.unit.measures) == field:
            return 2  # "Seconds" or "kg"
        return next((rank for rank, names in enumerate(tiers) if self.key in names), None)

    @property
    def fields(self) -> set[str]:
        return {field for field in _NAMES if self.rank(field) is not None}

    @property
    def is_never_a_machine(self) -> bool:
        return self.is_label or bool(_TOTALS.fullmatch(self.key))

    @property
    def is_aside(self) -> bool:
        return self.is_never_a_machine or bool(_ASIDES.fullmatch(self.key))

    @property
    def is_time(self) -> bool:
        in_time = self.unit is not None and self.unit.measures == "time"
        return in_time or any(word in self.key for word in ("time", "duration"))


@lru_cache(4096)
def heading_of(cell: Cell) -> Heading:
    text = unicodedata.normalize("NFKD", str(cell)[:_LONGEST].replace("#", " no "))
    text = "".join(c for c in text if not unicodedata.combining(c))
    units = [unit_named(inner) for inner in _BRACKETS.findall(text)]
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", _BRACKETS.sub(" ", text))
    words = re.findall(r"[^\W_]+|[$€£¥]", text.casefold())
    if len(words) > 1 and words[0] == "no":  # a header behind a comment sign
        del words[0]
    if words == ["min"]:  # minutes, or the least of a row
        return Heading("min", UNITS["min"])
    is_label = bool(words) and words[-1] in _LABELS
    if words and _is_unit(words):
        units.append(UNITS[words.pop()])
    words = [word for word in words if word not in _FILLERS]
    if len(words) > 1 and words[0] in _THINGS.split() and words[1] != "type":
        rest = Heading("".join(words[1:]))  # "job name", "item weight"
        words = words[:1] if rest.rank("id") else words[1:] if rest.fields else words
    elif len(words) == 2 and words[1] in ("id", "name") and Heading(words[0]).fields:
        del words[1]  # "machine name"
    return Heading("".join(words), next(filter(None, units), None), is_label)


def _is_unit(words: list[str]) -> bool:
    """Whether the last word is. A single letter may also be a machine's, as in "Line D"."""
    *before, last = words
    return last in UNITS and (
        len(last) > 1 or not last.isalpha() or bool(Heading("".join(before)).fields & _SIZES)
    )


def unit_named(text: Cell) -> Unit | None:
    return UNITS.get(str(text).lower().strip("()[]. ").removeprefix("in "))


def fields_named(cells: Iterable[Cell]) -> set[str]:
    """One field for each heading that names any."""
    return {min(fields) for cell in cells if (fields := heading_of(cell).fields)}
