"""Remote control of the live instrument: SCPI over TCP, in `server.Server`."""

LOOPBACK, PORT = "127.0.0.1", 5025
