"""What the user chooses about a composite signal."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

Percent = Annotated[float, Field(ge=0, le=200, allow_inf_nan=False)]


class SignalSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    signal: str = "bars"  # a name in SIGNALS; a file's name sets `path` as well
    standard: str = "pal"
    norm: Literal["itu", "gost"] = "itu"  # 525 lines have only the first
    test_lines: bool = True
    # Pairs of line number and test line's name, or a dict of them; None for the usual places.
    lines: tuple[tuple[int, str], ...] | None = None
    # The loop's length, rounded up to whole colour sequences. It sets the period of bounce.
    frames: int | None = Field(None, ge=1, le=100_000)
    apl: float | None = Field(None, ge=10, le=90)  # %, made by flat lines among the test lines

    level: Percent = 100  # of the whole signal
    sync_level: Percent = 100
    burst_level: Percent = 100
    luma_level: Percent = 100  # these two act on the picture, and leave field blanking alone
    chroma_level: Percent = 100
    setup: bool = True  # 7.5 IRE, in the systems that have it

    chroma: bool = True
    burst: bool = True
    secam_lf_preemphasis: bool = True
    secam_hf_preemphasis: bool = True
    secam_identification: bool = True

    caption: str = Field("VK-2", max_length=40)
    path: Path | None = None  # of the signals `image` and `arbitrary`

    @model_validator(mode="before")
    @classmethod
    def _file_as_signal(cls, given: Any) -> Any:
        path = Path(str(given.get("signal", ""))) if isinstance(given, dict) else Path()
        if not path.suffix[1:2].isalpha():  # ramp-1.2 is a name
            return given
        signal = "arbitrary" if path.suffix.lower() == ".toml" else "image"
        return given | {"signal": signal, "path": path}

    @field_validator("signal", "standard", "norm", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("lines", mode="before")
    @classmethod
    def _pairs(cls, value: object) -> object:
        return tuple(value.items()) if isinstance(value, dict) else value
