"""Text for people, which is English until it is drawn or tabulated in another language."""

from typing import Any


class Text(str):
    """An English sentence that remembers how it was made, so that it can be made again."""

    template: str
    values: dict[str, Any]


def say(template: str, /, **values: Any) -> Text:
    """`template.format(**values)`. The template is a literal, which the catalogues translate."""
    text = Text(template.format(**values))
    text.template, text.values = template, values
    return text


def local(text: str) -> str:
    """What `say` made, in the language in force. Any other text, such as a user's, is kept."""
    return str(text)
