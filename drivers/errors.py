"""Failures that a user can put right. Each message names the cause and the cure."""

from drivers.messages import Message


class UserError(Exception):
    """Shown as a sentence, never as a traceback. Give it a template and its values."""

    exit_code = 2

    def __init__(self, template: str = "", /, **values: object) -> None:
        self.message = template if isinstance(template, Message) else Message(template, **values)
        super().__init__(self.message)


class BadInput(UserError):
    """An option or a file is wrong."""


class SettingNeeded(BadInput):
    """A file could be read if the user gave, or changed, its rate, scale, type or channel."""


class DeviceFault(UserError):
    """A device is absent, refuses, or has stopped answering."""

    exit_code = 3


class NoVideo(UserError):
    """Samples arrive, but they hold no television signal."""

    exit_code = 3
