"""Failures that a user can put right. Each message names the cause and the cure."""


class UserError(Exception):
    """Shown as a sentence, never as a traceback."""

    exit_code = 2


class BadInput(UserError):
    """An option or a file is wrong."""


class DeviceFault(UserError):
    """A device is absent, refuses, or has stopped answering."""

    exit_code = 3


class NoVideo(UserError):
    """Samples arrive, but they hold no television signal."""

    exit_code = 3
