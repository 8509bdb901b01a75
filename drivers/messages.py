"""Sentences that can be translated after they are made."""

from typing import Any, Self


class Message(str):
    """The sentence in English. It keeps its template and values, for the analyzer to translate."""

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        message = super().__new__(cls, template.format(**values) if values else template)
        message.template, message.values = template, values
        return message
