"""Sizes past which a file is refused. Each is well above what loggers write."""

COLUMNS = 10_000
LINE_BYTES = 2**20
HEADER_BYTES = 8 * 2**20
METADATA_BYTES = 2**20
ARCHIVE_MEMBERS = 10_000
WORKBOOK_BYTES = 512 * 2**20
WORKBOOK_FIELDS = 20_000_000


def unpacked_bytes(packed: int) -> int:
    """The most that `packed` bytes may unpack to. Logger text packs about 5 to 1."""
    return min(max(200 * packed, 256 * 2**20), 32 * 2**30)
