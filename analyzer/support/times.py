"""Times and durations, as people and scripts read them."""

from datetime import UTC, datetime

from analyzer.support.language import tr


def local(time: float) -> datetime:
    return datetime.fromtimestamp(time, UTC).astimezone()


def iso(time: float) -> str:
    return local(time).isoformat(timespec="milliseconds")


def lasting(seconds: float) -> str:
    if seconds < 59.95:
        return tr("{seconds:.1f} s", seconds=seconds)
    minutes, seconds = divmod(round(seconds), 60)
    if minutes < 60:
        return tr("{minutes} min {seconds} s", minutes=minutes, seconds=seconds)
    return tr("{hours} h {minutes} min", hours=minutes // 60, minutes=minutes % 60)
