"""Words for people, translated when they are shown.

The message of every `Text("...")` literal is a gettext message id. Each package keeps its own catalogue, `zh.po`,
beside its code, so that a new driver or procedure brings its translations with it.
"""

from functools import cache
from pathlib import Path

import msgspec

LANGUAGES = ("en", "zh")
PACKAGES = tuple(Path(__file__).parents[1] / name for name in ("hal", "procedures", "firmware", "board", "tools"))


class Text(msgspec.Struct, frozen=True, omit_defaults=True):
    """An English message with `{named}` places. Call it to fill them: `Text("Run {n}")(n=2)`."""

    message: str
    args: "dict[str, str | Text]" = {}
    translations: dict[str, str] = {}

    def __call__(self, **args: object) -> "Text":
        filled = {name: value if isinstance(value, Text) else str(value) for name, value in args.items()}
        return Text(self.message, self.args | filled)

    def render(self, language: str = "en") -> str:
        """The words in one language. Arguments are never read as templates, so users' text stays text."""
        if self.translations:
            return self.translations.get(language, self.message)
        template = self.message if language == "en" else catalogue(language).get(self.message, self.message)
        if not self.args:
            return template
        return template.format_map({name: render(value, language) for name, value in self.args.items()})

    def fixed(self) -> "Text":
        """These words with every translation built in: the form to store, since catalogues change with releases."""
        return Text(self.render(), translations={language: self.render(language) for language in LANGUAGES[1:]})

    def __str__(self) -> str:
        return self.render()


Words = Text | str
"""A translated message, or a string that is the same in every language: a number, a unit, a customer's name."""


class Problem(Exception):
    """A failure that can be put to the operator in words: what happened, and what to do."""

    def __init__(self, text: Text) -> None:
        super().__init__(text)
        self.text = text


class BadInput(Problem):
    """A file, setting or argument that cannot be used. The command line exits with status 2."""


def render(words: Words, language: str = "en") -> str:
    return words if isinstance(words, str) else words.render(language)


def catalogue_files(language: str) -> list[Path]:
    return sorted(path for package in PACKAGES for path in package.rglob(f"{language}.po"))


@cache
def catalogue(language: str) -> dict[str, str]:
    """Every package's translations into one language, by English message."""
    import polib

    entries = (entry for path in catalogue_files(language) for entry in polib.pofile(str(path), encoding="utf-8"))
    return {entry.msgid: entry.msgstr for entry in entries if entry.msgstr}
