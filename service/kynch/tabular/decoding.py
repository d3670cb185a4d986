"""Which encoding a text file is in."""

import codecs
import re

import charset_normalizer

from kynch.errors import Fault
from kynch.tabular.errors import TableError, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950")
_ENCODINGS = ("utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", *_CODE_PAGES)
# Python also has codecs such as punycode, in which no file is written.
_TEXT_ENCODING = re.compile(r"utf-(8|16|32)|cp\d|iso8859|ascii|gb|big5|shift_jis|euc|mac|koi")
_SAMPLE_BYTES = 2**16
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def to_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, str]:
    """The file in UTF-8 with no byte-order mark, and the encoding that it came in."""
    encoding = encoding or _marked(data) or _unmarked_utf16(data)
    if encoding:
        return _recoded(data, encoding), encoding
    data = data.removeprefix(codecs.BOM_UTF8)
    _refuse_binary(data[:_SAMPLE_BYTES])
    if data.isascii() or _is_utf8(data):
        return data, "utf-8"
    lines = data.splitlines(keepends=True)
    foreign = [line for line in lines if not line.isascii()]
    sample = b"".join(foreign)[:_SAMPLE_BYTES]
    if 2 * sum(map(_is_utf8, foreign)) >= len(foreign) or _is_mostly_utf8(sample):
        # A UTF-8 file that someone added to in a Windows editor.
        return data.decode(errors="surrogateescape").translate(_STRAYS).encode(), "utf-8"
    encoding = _code_page(sample)
    return data.decode(encoding, errors="replace").encode(), encoding


def is_doubtful(encoding: str | None) -> bool:
    """Whether only statistics speak for an encoding that was found, which on few words may err."""
    return encoding in _CODE_PAGES[1:]


def which_encoding(detail: str) -> TableError:
    return TableError(Fault(detail, option="encoding", choices=list(_ENCODINGS)))


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """Tables are mostly ASCII, which in UTF-16 leaves every other byte zero."""
    even, odd = data[0:1000:2], data[1:1000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _recoded(data: bytes, encoding: str) -> bytes:
    try:
        if not _TEXT_ENCODING.match(codecs.lookup(encoding).name):
            raise LookupError(encoding)
        return data.decode(encoding).removeprefix("\ufeff").encode()
    except (ValueError, LookupError):
        detail = f"The file is not whole text in {quoted(encoding)}. Save it again as UTF-8."
        raise which_encoding(detail) from None


def _refuse_binary(sample: bytes) -> None:
    if len(_CONTROL.findall(sample)) > 0.05 * len(sample) or sample.startswith(b"%PDF"):
        detail = "The file is neither text nor a workbook. Send CSV, TSV, xlsx, xls or ods."
        raise TableError(Fault(detail))


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_mostly_utf8(sample: bytes) -> bool:
    text = sample.decode(errors="replace")
    return 4 * text.count("\ufffd") <= sum(not letter.isascii() for letter in text)


def _code_page(sample: bytes) -> str:
    """Western text has its accented letters one or two at a time; other scripts run on.

    Statistics tell Latin code pages apart no better than chance on a few words, so they are
    consulted only for the other scripts. Numbers and dates read the same in all of them.
    """
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    best = charset_normalizer.from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
