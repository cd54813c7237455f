"""IPTC's older binary records, which agencies and catalogues still read beside XMP."""

import struct
from typing import TypeAlias

from rawpipe.metadata.containers import decoded

Records: TypeAlias = dict[int, list[str]]
"""The texts of each dataset of the application record."""

# fmt: off
XMP_TWINS = {
    5: "dc:title", 10: "photoshop:Urgency", 15: "photoshop:Category", 20: "photoshop:SupplementalCategories",
    25: "dc:subject", 40: "photoshop:Instructions", 80: "dc:creator", 85: "photoshop:AuthorsPosition",
    90: "photoshop:City", 92: "Iptc4xmpCore:Location", 95: "photoshop:State", 100: "Iptc4xmpCore:CountryCode",
    101: "photoshop:Country", 103: "photoshop:TransmissionReference", 105: "photoshop:Headline",
    110: "photoshop:Credit", 115: "photoshop:Source", 116: "dc:rights", 120: "dc:description",
    122: "photoshop:CaptionWriter",
}
"""The datasets that say the same as a property of XMP."""
# fmt: on

_APPLICATION = 2
_BINARY = (0, 125, 200, 201, 202)  # The record's version, and previews.
_MAX_BYTES = 0x7FFF


def parse_iptc(data: bytes) -> Records:
    """Read as far as the data makes sense."""
    records: Records = {}
    offset = 0
    while offset + 5 <= len(data) and data[offset] == 0x1C:
        record, dataset, size = struct.unpack_from(">BBH", data, offset + 1)
        offset += 5
        if size > _MAX_BYTES:  # The size of the size.
            offset, size = offset + (size & _MAX_BYTES), int.from_bytes(data[offset : offset + (size & _MAX_BYTES)])
        value, offset = data[offset : offset + size].rstrip(b"\0"), offset + size
        if record == _APPLICATION and dataset not in _BINARY and value:
            records.setdefault(dataset, []).append(decoded(value))
    return records


def iptc_bytes(records: Records) -> bytes:
    """Write records as UTF-8, padded to whole words."""
    fields = [(1, 0, b"\0\4"), (1, 90, b"\x1b%G"), (_APPLICATION, 0, b"\0\4")]
    fields += [(_APPLICATION, code, text.encode()[:_MAX_BYTES]) for code in sorted(records) for text in records[code]]
    data = b"".join(struct.pack(">BBBH", 0x1C, record, code, len(value)) + value for record, code, value in fields)
    return data + bytes(-len(data) % 4)
