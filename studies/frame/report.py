"""report.html: one file, with no script and nothing fetched."""

import base64
import math
import numbers
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.metadata import version
from pathlib import Path

from .outcome import Listing, Outcome, Picture, Section
from .targets import ABOUT_REFERENCE, KINDS, Target

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_ABOUT_TARGETS = (
    "The paper leaves out part of what it takes to run its model, so this is a reconstruction. "
    f"{ABOUT_REFERENCE} The kind says how each value stands to the paper:"
)
_ON_CARDS = {"unprinted": "with no value in the paper"}


class _Markup(str):
    """Text that is HTML already. Any other text is escaped on its way into a tag."""


def _tag(name: str, /, *content: object, **attributes: str) -> _Markup:
    opening = name + "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    if name in ("img", "meta"):
        return _Markup(f"<{opening}>")
    inside = "".join(each if isinstance(each, _Markup) else escape(str(each)) for each in content)
    is_inline = name in ("a", "b", "code", "span", "td", "th")
    return _Markup(f"<{opening}>{inside}</{name}>" + ("" if is_inline else "\n"))


def report_page(outcome: Outcome) -> str:
    study = outcome.study
    head = _tag(
        "head",
        _tag("meta", charset="utf-8"),
        _tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        _tag("title", f"{study.title} - heartlung"),
        _tag("style", _Markup(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))),
    )
    links = [_tag("a", each.title, href=f"#protocol-{at}") for at, each in enumerate(outcome.sections, 1)]
    header = _tag(
        "header",
        _tag("p", f"heartlung {version('heartlung')} · {study.name}", class_="eyebrow"),
        _tag("h1", study.title),
        _tag("p", f"A reconstruction of {study.paper}", class_="source"),
        _tag("nav", *links, _tag("a", "paper, reference and ours", href="#targets")),
    )
    body = [
        *_standing(outcome),
        *(_tag("p", paragraph) for paragraph in study.about.split("\n\n")),
        *(_section(outcome, each, at) for at, each in enumerate(outcome.sections, 1)),
        _targets(outcome),
    ]
    return "<!DOCTYPE html>\n" + _tag("html", head, _tag("body", header, _tag("main", *body)), lang="en")


def _standing(outcome: Outcome) -> Iterator[_Markup]:
    """The top of the report: what the run lacks or changes, or else how many targets it meets."""
    unfinished = [f"{each.title} ({each.status})" for each in outcome.sections if each.status != "finished"]
    if unfinished:
        yield _notice("bad", "This run is incomplete.", f"It lacks {', '.join(unfinished)}.")
    if not outcome.targets_apply:
        known, changes = outcome.study.settings_by_name, []
        for name, value in outcome.altered.items():
            unit, default = _unit(known[name].unit), known[name].default
            usual = "" if default is None else f" (default {default:g})"
            changes.append(f"{name} = {value:g} {unit}".strip() + usual)
        variant = f"It is of the variant {outcome.variant}: {outcome.study.variants.get(outcome.variant)} "
        yield _notice(
            "warning",
            "The targets do not apply to this run.",
            variant * bool(outcome.variant) + f"It was run with {'; '.join(changes)}. " * bool(changes),
            "The paper's and the reference values are for the default model and settings, and are shown only to "
            "compare with.",
        )
    elif computed := outcome.computed():
        kinds, missed = Counter(target.kind for target, _ in computed), len(outcome.missed())
        agreeing = f"{len(computed) - missed} of {len(computed)}"
        cards = [_card(agreeing, "agree with our reference", "bad" if missed else "")]
        cards += [_card(str(kinds[kind]), _ON_CARDS.get(kind, kind), kind) for kind in KINDS]
        yield _tag("div", *cards, class_="cards")


def _card(count: str, label: str, style: str) -> _Markup:
    return _tag("a", _tag("b", count), label, class_=style, href="#targets")


def _notice(style: str, lead: str, *text: str) -> _Markup:
    return _tag("p", _tag("b", lead), " ", *text, class_=f"notice {style}")


def _section(outcome: Outcome, section: Section, number: int) -> _Markup:
    parts = [_tag("h2", section.title), _tag("p", section.protocol.about)]
    parts += [_notice("warning", "Warning:", text) for text in section.warnings]
    if section.status == "finished":
        parts += map(_block, section.blocks)
        others = [
            [_tag("code", key), value, _unit(section.units.get(key, ""))]
            for key, value in section.numbers.items()
            if key not in outcome.study.targets
        ]
        if others:
            table = _table(["quantity", "value", "unit"], others)
            opened = {"open": ""} if len(others) <= 12 else {}
            title = _tag("summary", f"Results that are not targets ({len(others)})")
            parts.append(_tag("details", title, table, **opened))
    else:
        parts.append(_notice("bad", section.status.capitalize() + ".", str(section.error or "")))
    if section.status != "not run":
        saved = f" Saved as {', '.join(section.files)}." if section.files else ""
        parts.append(_tag("p", f"Took {section.seconds:.1f} s.{saved}", class_="aside"))
    return _tag("section", *parts, id=f"protocol-{number}")


def _block(block: Picture | Listing | str) -> _Markup:
    if isinstance(block, Picture):
        source = "data:image/png;base64," + base64.b64encode(block.png).decode()
        return _tag("figure", _tag("img", src=source, alt=block.caption), _tag("figcaption", block.caption))
    if isinstance(block, Listing):
        table = _table(list(block.table.columns), block.table.itertuples(index=False))
        return _tag("figure", table, _tag("figcaption", block.caption))
    return _tag("p", block)


def _targets(outcome: Outcome) -> _Markup:
    summary, targets = outcome.summary, outcome.study.targets.values()
    legend = _tag("ul", *(_tag("li", _badge(kind), " ", KINDS[kind]) for kind in KINDS), class_="kinds")
    parts = [_tag("h2", "Paper, reference and ours"), _tag("p", _ABOUT_TARGETS), legend]
    if computed := [each for each in targets if each.quantity in summary]:
        parts.append(_target_table(outcome, computed))
    if others := [each for each in targets if each.quantity not in summary]:
        title = _tag("summary", f"Targets that this run did not compute ({len(others)})")
        parts.append(_tag("details", title, _target_table(outcome, others)))
    return _tag("section", *parts, id="targets")


def _target_table(outcome: Outcome, targets: Sequence[Target]) -> _Markup:
    summary, rows = outcome.summary, []
    for target in targets:
        value = summary.get(target.quantity)
        if value is None:
            verdict = ""
        elif outcome.targets_apply:
            verdict = _badge("agrees", "good") if target.is_met_by(value) else _badge("off", "bad")
        else:
            verdict = target.against_paper(value)
        remark = ". ".join(filter(None, [target.where, target.note[:1].upper() + target.note[1:]]))
        name = _Markup(_tag("code", target.quantity) + _tag("span", remark, class_="remark"))
        reference = f"{target.reference:.5g} ±\N{NO-BREAK SPACE}{target.tolerance:g}"
        ours = "" if value is None else _tag("b", _shown(value))
        rows.append([name, _badge(target.kind), target.paper, reference, ours, _unit(target.unit), verdict])
    last = "against the reference" if outcome.targets_apply else "closer to the paper?"
    return _table(["quantity", "kind", "paper", "reference", "ours", "unit", last], rows, "targets")


def _badge(text: str, style: str = "") -> _Markup:
    return _tag("span", text, class_=f"badge {style or text}")


def _table(header: Sequence[object], rows: Iterable[Sequence[object]], style: str = "") -> _Markup:
    body = [list(row) for row in rows]
    aligned = [
        {"class_": "number"} if any(isinstance(row[at], numbers.Real) for row in body) else {}
        for at in range(len(header))
    ]

    def line(name: str, cells: Sequence[object]) -> _Markup:
        tags = (_tag(name, _shown(cell), **align) for cell, align in zip(cells, aligned, strict=True))
        return _tag("tr", *tags)

    parts = _tag("thead", line("th", header)), _tag("tbody", *(line("td", row) for row in body))
    return _tag("div", _tag("table", *parts), class_=f"table {style}".strip())


def _shown(cell: object) -> object:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.5g}"
    return "" if cell is None else cell


def _unit(unit: str) -> str:
    return "" if unit == "1" else unit
