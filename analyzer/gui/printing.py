"""Printing a report: the pages of its PDF, sent as pictures."""

import pypdfium2
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtPrintSupport import QPrinter

from analyzer.support.language import phrase
from drivers.errors import BadInput

_REFUSED = phrase("The printer refused the report; check it, or save a PDF.")
_DOTS_PER_POINT = 300 / 72  # At 300 dpi the smallest type is sharp, and a page takes 26 MB.


def print_pdf(pdf: bytes, printer: QPrinter) -> None:
    """Each page is shrunk to fit the printable part of the paper."""
    painter = QPainter()
    if not painter.begin(printer):
        raise BadInput(_REFUSED)
    with painter, pypdfium2.PdfDocument(pdf) as pages:
        first = max(printer.fromPage() - 1, 0)
        for number in range(len(pages))[first : printer.toPage() or None]:
            if number > first:
                printer.newPage()
            dots = pages[number].render(_DOTS_PER_POINT)
            form = QImage.Format.Format_BGR888
            image = QImage(dots.buffer, dots.width, dots.height, dots.stride, form)
            size = image.size().scaled(
                painter.viewport().size(), Qt.AspectRatioMode.KeepAspectRatio
            )
            painter.drawImage(QRect(0, 0, size.width(), size.height()), image)
    if printer.printerState() == QPrinter.PrinterState.Error:
        raise BadInput(_REFUSED)
