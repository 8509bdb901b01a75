"""What the instrument tells its listeners."""

import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from analyzer.acquisition.measurement import Setup
from analyzer.receiver import Frame
from analyzer.support.log_file import sentence

Topic = Literal["block", "frame", "loss", "end", "measurement", "trouble"]


class Captured(NamedTuple):
    """A frame, and the setup that was in force for the whole of it."""

    setup: Setup
    frame: Frame
    series: int  # as in Snapshot


class Loss(NamedTuple):
    """A stretch of time that gave no frame."""

    setup: Setup
    why: str
    seconds: float
    fault: bool = False  # The device has failed, rather than the signal.
    stalled: bool = False  # Not even samples came.


class Events:
    """Listeners are called on the instrument's threads, so they must be quick.

    - "block": each Block, on the capture thread.
    - "frame": each Captured frame.
    - "loss": a Loss, again and again while there is no signal or the device is faulty.
    - "end": None, when a file ends.
    - "measurement": each Measurement of the running average. Successive ones share frames.
    - "trouble": a sentence, when a listener or the running average fails.

    Freezing a live source stops none of them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._listeners: dict[Topic, list[Callable[[Any], None]]] = defaultdict(list)

    def listen(self, topic: Topic, listener: Callable[[Any], None]) -> Callable[[], None]:
        """Call `listener` until the function returned is called."""

        def forget() -> None:
            with self._lock:
                self._listeners[topic] = [n for n in self._listeners[topic] if n is not listener]

        with self._lock:
            self._listeners[topic] = [*self._listeners[topic], listener]
        return forget

    def tell(self, topic: Topic, news: object) -> None:
        for listener in self._listeners.get(topic, ()):
            try:
                listener(news)
            except Exception as error:
                if topic != "trouble":
                    self.tell("trouble", sentence(error))
