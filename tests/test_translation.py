"""The catalogues are complete, and texts, numbers and dates follow the language."""

import io
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st
from markupsafe import Markup

from app.base.errors import Invalid
from app.base.messages import Listing, Message
from app.base.translation import LANGUAGES, Translator, _, catalogues, checks, negotiate, using
from app.base.translation import __main__ as commands
from app.base.translation.extraction import ROOT, Text
from app.base.translation.typed_numbers import number_as_typed, read_number
from tests.unmarked import unmarked_texts

ROME = ZoneInfo("Europe/Rome")
ITALIAN = Translator("it", ROME, "EUR")


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_text_is_translated(language):
    """`python -m app.base.translation missing LANGUAGE` lists them."""
    assert [(text.path, text.template) for text in checks.untranslated(language)] == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_translation_has_its_texts_placeholders(language):
    assert checks.faulty(language) == {}


def test_no_template_holds_words_that_bypass_the_catalogues():
    templates = sorted((ROOT / "app").rglob("*.html"))
    unmarked = {str(path.relative_to(ROOT)): unmarked_texts(path.read_text()) for path in templates}
    assert {path: texts for path, texts in unmarked.items() if texts} == {}
    source = """<p class="a b" title="Hint">{{ _("Fine") }} not {{ f("code", "Left out") }}</p>"""
    assert unmarked_texts(source) == ["Hint", "not", "Left out"]


def test_a_code_has_one_template():
    assert checks.codes_with_two_templates() == {}


@pytest.mark.parametrize(
    ("forms", "fault"),
    [
        (("{count:,} guasto su {asset}", "{count:,} guasti su {asset}"), None),
        (("un guasto su {asset}", "{count:,} guasti su {asset}"), None),
        (("{count:,} guasti su {asset}",), "needs a singular and a plural"),
        (("{count:,} guasto", "{count:,} guasti"), "lacks placeholders: ['asset']"),
        (("{conto} su {asset}", "{count:,} su {asset}"), "has unknown placeholders: ['conto']"),
        (("{count:,} su {asset:d}", "{count:,} su {asset}"), "changes the format of ['asset']"),
    ],
)
def test_a_wrong_placeholder_is_found(forms, fault):
    text = Text("x", "{count:,} failure of {asset}", "{count:,} failures of {asset}", "", True)
    assert checks.fault_in(text, "it", forms) == fault


def test_merged_lines_translate_a_message(tmp_path, monkeypatch, capsys):
    text = Text("x.y", "{count:,} failure", "{count:,} failures", "app/x.py", is_message=True)
    monkeypatch.setattr(checks, "all_texts", lambda: [text])
    for module in (catalogues, commands):
        monkeypatch.setattr(module, "LOCALE_FOLDER", tmp_path)
    try:
        catalogues.translations.cache_clear()
        commands.missing("it")
        tag = capsys.readouterr().out.splitlines()[1].split()[0]
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{tag} un guasto || {{count:,}} guasti\n"))
        with pytest.raises(typer.Exit):
            commands.merge("it", "x")
        catalogues.translations.cache_clear()
        counts = [Message("x.y", text.template, text.plural, count=count) for count in (1, 1502)]
        assert list(map(ITALIAN.message, counts)) == ["un guasto", "1.502 guasti"]
        assert "msgstr[2]" not in (tmp_path / "it/x.po").read_text()
    finally:
        catalogues.translations.cache_clear()


def test_a_messages_values_follow_the_language_and_the_plants_zone():
    message = Message(
        "unlisted",
        "{id}: {hours:,.1f} h, {share:.1%}, {at:%Y-%m-%d %H:%M}, {at:%Y-%m-%d}, {sizes:.1f}",
        id=12345,
        hours=1502.25,
        share=0.125,
        at=datetime(2025, 7, 31, 22, 30, tzinfo=UTC),
        sizes=Listing([1.5, 2.5], "; "),
    )
    written = "12345: 1.502,2 h, 12,5%, 1 ago 2025, 00:30, 1 ago 2025, 1,5; 2,5"
    assert ITALIAN.message(message) == written
    assert ITALIAN.money(1502.4) == "1.502\N{NO-BREAK SPACE}€"
    assert Translator("en", UTC, "GBP").money(2.5) == "£2.50"
    assert Translator().day(date(2025, 8, 1)) == "1 Aug 2025"


def test_html_in_one_value_leaves_the_others_as_text():
    assert _("{a} & {b}", a=Markup("<b>x</b>"), b="<i>") == "<b>x</b> &amp; &lt;i&gt;"
    assert not isinstance(_("{b}", b="<i>"), Markup)


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("it-IT,it;q=0.9,en;q=0.8", "it"),
        ("de, en;q=0.3, IT-ch;q=0.7", "it"),
        ("en-GB,it", "en"),
        ("it;q=0", "en"),
        ("it;q=x,fr", "en"),
        ("", "en"),
    ],
)
def test_the_browsers_best_language_is_chosen(header, language):
    assert negotiate(header) == language


@pytest.mark.parametrize(
    ("typed", "english", "italian"),
    [
        ("12,5", "12.5", "12.5"),
        ("12.5", "12.5", "12.5"),
        ("1,502", "number.ambiguous", "1.502"),
        ("-1.502", "-1.502", "number.ambiguous"),
        ("0,502", "0.502", "0.502"),
        ("1502,250", "1502.250", "1502.250"),
        ("1.502,5", "1502.5", "1502.5"),
        ("1,502.5", "1502.5", "1502.5"),
        ("1.502.000", "1502000", "1502000"),
        ("1 502", "1502", "1502"),
        (",5", "0.5", "0.5"),
        ("1,5,2", "number.unreadable", "number.unreadable"),
        ("12 5", "number.unreadable", "number.unreadable"),
        ("12 kg", "number.unreadable", "number.unreadable"),
    ],
)
def test_a_typed_number_is_read_or_asked_about(typed, english, italian):
    for language, expected in (("en", english), ("it", italian)):
        with using(Translator(language)):
            try:
                assert read_number(typed) == expected
            except Invalid as refusal:
                assert refusal.reason.code == expected  # noqa: PT017


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(list(LANGUAGES)))
def test_a_number_that_a_form_offers_reads_back_the_same(value, language):
    with using(Translator(language)):
        assert float(read_number(number_as_typed(value))) == value
