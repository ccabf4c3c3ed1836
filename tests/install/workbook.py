from io import BytesIO

from openpyxl import Workbook


def workbook(device):
    """An Excel key file with one device."""
    book, file = Workbook(), BytesIO()
    book.active.append(["Serial", "Key"])
    book.active.append([device.serial, device.key])
    book.save(file)
    return file.getvalue()
