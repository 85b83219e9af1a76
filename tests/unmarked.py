"""Finds words in templates that were never marked for translation."""

import re
from html.parser import HTMLParser

from jinja2 import Environment, nodes

_SENTENCE = re.compile(r"[A-Z][a-z]+(\s|$|[.,:?])")
_WORD = re.compile(r"[A-Za-z][a-z]+")
_ADDRESS = re.compile(r"/[\w/-]+\?")
_SAME_IN_ALL_LANGUAGES = frozenset({"Cadenza", "Excel", "min"})


class _VisibleText(HTMLParser):
    """Collects the text that a reader of some HTML sees or hears."""

    def __init__(self):
        super().__init__()
        self.texts = []

    def handle_starttag(self, tag, attrs):
        spoken = ("alt", "aria-label", "placeholder", "title")
        self.texts += [value for name, value in attrs if value and name in spoken]

    def handle_data(self, data):
        self.texts.append(data)


def unmarked_texts(source):
    """Find the words in a template that do not go through a catalogue.

    These are any in its HTML, and those constants that start as a sentence does.
    """
    tree = Environment(autoescape=True).parse(source)
    html = _VisibleText()
    html.feed(" ".join(node.data for node in tree.find_all(nodes.TemplateData)))
    html.close()
    calls = (call for call in tree.find_all(nodes.Call) if isinstance(call.node, nodes.Name))
    marking = (call for call in calls if call.node.name in ("_", "ngettext", "pgettext"))
    marked = {id(argument) for call in marking for argument in call.args}
    constants = [node.value for node in tree.find_all(nodes.Const) if id(node) not in marked]
    sentences = [text for text in constants if isinstance(text, str) and _SENTENCE.match(text)]
    found = (" ".join(text.split()) for text in (*html.texts, *sentences))
    words = (text for text in found if not _ADDRESS.fullmatch(text))
    return [text for text in words if set(_WORD.findall(text)) - _SAME_IN_ALL_LANGUAGES]
