"""Printing a report: the pages of its PDF, sent as pictures."""

from collections.abc import Callable

import pypdfium2
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtPrintSupport import QPrinter

from analyzer.gui.host import Host
from analyzer.reports.pages import lay_out
from analyzer.reports.report import Report
from analyzer.support.language import tr

_DOTS_PER_POINT = 300 / 72  # At 300 dpi the smallest type is sharp, and a page takes 26 MB.


def print_report(host: Host, gather: Callable[[], Report], printer: QPrinter) -> None:
    def send(pdf: bytes) -> None:
        if print_pdf(pdf, printer):
            host.say(tr("The report has gone to the printer."))
        else:
            host.warn(tr("The printer refused the report; check it, or save a PDF."))

    host.run(lambda: lay_out(gather()).to_bytes(), send)


def print_pdf(pdf: bytes, printer: QPrinter) -> bool:
    """Each page is shrunk to fit the printable part of the paper."""
    painter = QPainter()
    if not painter.begin(printer):
        return False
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
    return printer.printerState() != QPrinter.PrinterState.Error
