"""The SECAM encoder and decoder in series."""

from analyzer.labs.analogue import decoding, secam_decoder, secam_encoder
from analyzer.labs.sources import camera
from analyzer.labs.stand import Stand

_ENCODER_POINTS = 14

STAND = Stand(
    "SECAM encoder and decoder",
    "Look at the spectrum at each point of the chain. Add a tone of 20 % and note the colour "
    "error. Switch off the LF pre-emphasis together with the de-emphasis, then the HF pre-emphasis "
    "together with the bell. What does each pair buy, and at which frequencies of the tone?",
    (
        camera("bars"),
        *secam_encoder.STAGES,
        secam_decoder.channel(str(_ENCODER_POINTS + 1)),
        *secam_decoder.stages(_ENCODER_POINTS),
        decoding.COMPARISON,
        decoding.MONITOR,
    ),
    opens_at="input",
    sweep="two lines",
)
