"""SCPI's standard errors."""

from enum import IntEnum


class Code(IntEnum):
    """Each name is the standard's wording."""

    NO_ERROR = 0
    INVALID_CHARACTER = -101
    SYNTAX_ERROR = -102
    INVALID_SEPARATOR = -103
    DATA_TYPE_ERROR = -104
    PARAMETER_NOT_ALLOWED = -108
    MISSING_PARAMETER = -109
    UNDEFINED_HEADER = -113
    SUFFIX_NOT_ALLOWED = -138
    INVALID_STRING_DATA = -151
    BLOCK_DATA_NOT_ALLOWED = -168
    EXECUTION_ERROR = -200
    INIT_IGNORED = -213
    SETTINGS_CONFLICT = -221
    DATA_OUT_OF_RANGE = -222
    ILLEGAL_PARAMETER_VALUE = -224
    DATA_CORRUPT_OR_STALE = -230
    HARDWARE_ERROR = -240
    HARDWARE_MISSING = -241
    SYSTEM_ERROR = -310
    QUEUE_OVERFLOW = -350
    INPUT_BUFFER_OVERRUN = -363


class ScpiError(Exception):
    def __init__(self, code: Code, detail: str = "") -> None:
        wording = code.name.replace("_", " ").capitalize()
        super().__init__(f"{wording};{detail}" if detail else wording)
        self.code = code
