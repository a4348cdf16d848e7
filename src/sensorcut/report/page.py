"""The report: one page that needs no network and runs no script."""

from __future__ import annotations

import base64
import math
from collections.abc import Callable, Sequence
from html import escape
from importlib.resources import files
from string import Template

from matplotlib.axes import Axes

from .. import __version__
from ..model.names import printable
from ..plots import charts
from ..plots.style import render
from ..results.base import NOUN, TextTable, firmness_of, table_of
from ..results.cut import Cut, assurance, descriptor_note, is_priced, survives, verdict, witnesses
from ..runtime.budget import Expired, checkpoint
from .survey import Survey
from .tolerance_table import tolerance_table

_OPEN_ROWS = 25


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(printable(text))}</p>' if text else ""


def _section(title: str, *parts: str) -> str:
    return f"<section><h2>{title}</h2>\n{''.join(parts)}</section>" if any(parts) else ""


def _table(listing: TextTable) -> str:
    rest = len(listing.rows) - _OPEN_ROWS
    more = (
        f"<details><summary>{rest:,} more rows</summary>{listing.html(slice(_OPEN_ROWS, None))}</details>"
        if rest > 0
        else ""
    )
    return _paragraph(listing.title) + listing.html(slice(_OPEN_ROWS)) + more


def _picture(plot: Callable[[Axes], Axes], caption: str) -> str:
    try:
        checkpoint()
        image = base64.b64encode(render(lambda figure: plot(figure.subplots()), "svg")).decode()
    except Expired:
        return _paragraph("A picture was left out, because the time ran out.", "note")
    return (
        f'<figure><img alt="{escape(caption)}" src="data:image/svg+xml;base64,{image}"><figcaption>'
        f"{escape(caption)}</figcaption></figure>"
    )


def _pictures(survey: Survey) -> str:
    cut, pictures = survey.cut, []
    pictures.append(_picture(cut.plot, "Crosses mark the cut, and black dots what is lost with it."))
    if survey.index and any(value < math.inf for value in survey.index.values):
        pictures.append(_picture(survey.index.plot, "How many must be corrupted to tamper with each one unnoticed."))
    if guarded := survey.modal_cuts:
        caption = (
            "Each dot is a mode of the system. The darkest are guarded by the fewest; "
            "this picture is computed in floats."
        )
        pictures.append(_picture(lambda ax: charts.eigenvalues(*guarded, bool(survey.model.dt), ax), caption))
    if survey.damage:
        pictures.append(_picture(survey.damage.plot, "How much can be lost as more fail."))
    return f'<div class="pictures">{"".join(pictures)}</div>'


def _verdicts(cut: Cut) -> tuple[str, str]:
    """The headline, and the paragraphs under it. A fragile answer leads with that."""
    firmness, standing = firmness_of(cut), _paragraph(survives(cut)) + _paragraph(assurance(cut), "note")
    if firmness is not None and firmness.fragile:
        return firmness.line(beside_cut=True), _paragraph(verdict(cut)) + standing
    return verdict(cut), standing + _paragraph(firmness.line(beside_cut=True) if firmness else "", "note")


def page(survey: Survey, source: str, warnings: Sequence[str]) -> str:
    cut, model = survey.cut, survey.model
    members = "".join(f"<li>{escape(printable(name))}</li>" for name in cut.names)
    noun = NOUN[cut.target]
    explained = (
        "A minimal cut is a set whose loss does the damage, while no part of it would. Each is a weak spot to fix."
    )
    indexed = (
        f"The security index is the fewest to corrupt, this {noun} among them, "
        f"so that tampering with it goes unnoticed."
    )
    sections = [
        _section(
            "The cut and what goes dark",
            f'<ul class="cut">{members}</ul>' if members else "",
            *(_paragraph(str(w)) for w in witnesses(cut)),
        ),
        _section("Pictures", _pictures(survey)),
        _section(
            "The small cuts",
            *([_paragraph(explained, "note"), _table(table_of(survey.cuts))] if survey.cuts is not None else []),
        ),
        _section(
            f"Every {noun}'s exposure",
            *([_paragraph(indexed, "note"), _table(table_of(survey.index))] if survey.index else []),
        ),
        _section("Margins", _table(tolerance_table(survey.margins)) if survey.margins else ""),
        _section(
            "What was read and what is proven",
            _paragraph(f"Read {source}: {'; '.join([model.describe(), *model.notes])}."),
            *(_paragraph(text) for text in (*survey.assumptions, descriptor_note(cut))),
            _paragraph(assurance(cut)),
            *(_paragraph(text, "note") for text in survey.omissions),
        ),
    ]
    weak = cut.fragile or (cut.size is not None and not cut.tolerated_attacks and not is_priced(cut))
    headline, rest = _verdicts(cut)
    return Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
        source=escape(printable(source)),
        tone="weak" if weak else "firm",
        verdict=escape(printable(headline)),
        standing=rest,
        warnings="".join(_paragraph(text, "warning") for text in warnings),
        sections="\n".join(sections),
        version=__version__,
    )
