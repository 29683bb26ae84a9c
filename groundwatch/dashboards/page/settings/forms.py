"""Showing a form of the site's settings, and saving what was changed in it."""

import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from fastapi import Response
from fastapi.responses import RedirectResponse
from tomlkit import TOMLDocument

from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, signature_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.settings.fields import Field, Typed
from groundwatch.dashboards.page.visit import Refused, Visit
from groundwatch.errors import UserError
from groundwatch.monitor import site_versions
from groundwatch.monitor.site_versions import ChangedMeanwhile, Version
from groundwatch.site import Language, Site, Text
from groundwatch.site.changes import changes
from groundwatch.site.labels import LABELS, label
from groundwatch.site.mistakes import Mistakes
from groundwatch.site.signature import Signature

MOST_MISTAKES = 10

_KEY = {  # in English a key of one word reads as a word
    language: re.compile(rf"""(?<![\w'"「])(?:\[\[)?([a-z]+(?:_[a-z]+){more})\b(?:\]\])?""", re.ASCII)
    for language, more in (("en", "+"), ("ja", "*"))
}
_PLACE = re.compile(r"(?P<table>\w+)(?:, overrides)?(?: '(?P<id>.*)'| no\. (?P<number>\d+))?(?P<keys>(?:, [\w .]+)*)")


class Snapshot(NamedTuple):
    """One version of the site: as its file writes it, and as it takes effect."""

    edition: str
    document: dict[str, Any]
    site: Site


@dataclass(frozen=True)
class Form:
    title: Text
    fields: Sequence[Field]
    values: Mapping[str, Any]  # by key, as they stand
    patch: Callable[[TOMLDocument, dict[str, Any], Signature], object]  # given the values that were changed
    back: str  # the page that follows
    is_new: bool = False  # then its values are only suggestions, and all count as changed
    remove: Callable[[TOMLDocument], object] | None = None
    template: str = "settings/form.html"
    about: Any = None  # for its template

    @property
    def inputs(self) -> dict[str, str]:
        return {k: v for field in self.fields for k, v in field.inputs(self.values.get(field.key)).items()}

    def changed(self, typed: Typed) -> list[Field]:
        inputs = self.inputs
        return [field for field in self.fields if self.is_new or field.own(typed) != field.own(inputs)]


Builder = Callable[[Snapshot], Form]


def snapshot(visit: Visit, edition: str | None = None) -> Snapshot:
    """Without an edition, the newest that has no mistake."""
    monitor = visit.monitor
    if edition is None:
        sound = [each.edition for each in site_versions.versions(monitor) if each.is_sound]
        if not sound:
            raise Refused(409, site_versions.BROKEN)
        edition = sound[-1]
    text = site_versions.text_of(monitor, edition)
    return Snapshot(edition, tomllib.loads(text), site_versions.site_of(monitor, edition))


def signature(visit: Visit, typed: Typed) -> Signature:
    return signature_of(visit, typed.get("name", ""), typed.get("reason", ""))


def page(visit: Visit, template: str, errors: Sequence[str] = (), **content: Any) -> Response:
    """A page of the settings. After a save it tells what the recorded version changed."""
    versions, number = site_versions.versions(visit.monitor), visit.request.query_params.get("saved")
    saved = next((each for each in versions if str(each.number) == number), None)
    content = {"typed": {}, "meanwhile": [], "label": label, "still": True} | content
    if isinstance(form := content.get("form"), Form):
        visit.request.state.here = form.back.partition("?")[0]  # for the menu
    return render(
        visit,
        template,
        400 if errors else 200,
        errors=errors,
        saved=saved,
        saved_changes=site_versions.changes_in(visit.monitor, saved) if saved else [],
        unchanged=number == "0",
        broken=None if versions and versions[-1].is_sound else site_versions.BROKEN,
        **content,
    )


def after_saving(visit: Visit, path: str, version: Version | None) -> Response:
    return RedirectResponse(
        f"{visit.link(path)}{'&' if '?' in path else '?'}saved={version.number if version else 0}", 303
    )


def show(visit: Visit, build: Builder) -> Response:
    form = build(now := snapshot(visit))
    return page(visit, form.template, form=form, typed=form.inputs, seen=now.edition)


def save(visit: Visit, build: Builder, typed: dict[str, str]) -> Response:
    """Only what was changed is written, so a form that is sent again undoes nobody's edit of another field."""
    try:
        then = snapshot(visit, typed.get("seen", ""))
    except UserError:  # no version of this site
        then = snapshot(visit)._replace(edition="unknown")
    form, mistakes = build(then), []
    changed, values = form.changed(typed), {}
    for field in [] if (removing := form.remove if "remove" in typed else None) else changed:
        try:
            values[field.key] = field.value(typed)
        except UserError as mistake:
            mistakes.append(mistake)
    try:
        by = signature(visit, typed)
        if not mistakes:
            patch = removing or (lambda document: form.patch(document, values, by))
            return after_saving(visit, form.back, site_versions.edit_site(visit.monitor, patch, by, then.edition))
    except ChangedMeanwhile as error:
        form = build(now := snapshot(visit))
        kept = {key: typed.get(key, "") for key in ("name", "reason")}
        for field in form.fields:
            kept |= field.own(typed if field.key in {each.key for each in changed} else form.inputs)
        told = {"meanwhile": changes(then.site, now.site), "seen": now.edition}
        return page(visit, form.template, in_words(visit.language, error), form=form, typed=kept, **told)
    except UserError as error:
        mistakes.append(error)
    errors = [words for each in mistakes for words in in_words(visit.language, each, form.fields)]
    return page(visit, form.template, errors, form=form, typed=typed, seen=then.edition)


def in_words(language: Language, error: UserError, fields: Sequence[Field] = ()) -> list[str]:
    """Each mistake under the label of its field, and with labels for the keys that its text names."""
    labels = SIGNATURE_LABELS | {field.key: field.label for field in fields}

    def worded(mistake: UserError) -> str:
        text = _KEY[language].sub(lambda m: LABELS[m[1]][language] if m[1] in LABELS else m[0], mistake.text[language])
        where = mistake.place.key or ""
        if where in labels or not (place := _PLACE.fullmatch(where)):
            return UserError(Text(text, text), mistake.place).shown(language, labels)
        keys = [each.partition(" ")[0] for each in place["keys"].split(", ") if each]
        named = labels.get(".".join(keys)) or labels.get(".".join([place["table"], *keys])) or label(*keys)
        whose = place["id"] or ("" if keys else label(place["table"])[language])
        cell = replace(mistake.place, key=None).shown(language) if mistake.place.sheet else ""
        return f"{cell} {whose} {named[language]}".strip() + f": {text}"

    found = list(dict.fromkeys(map(worded, error.mistakes if isinstance(error, Mistakes) else [error])))
    return found[:MOST_MISTAKES] + ["…"] * (len(found) > MOST_MISTAKES)
