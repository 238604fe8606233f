"""What an export may ask of the machine, well above real use. docs/formats.md lists these limits."""

from egmlab.errors import NamedFile, ReadError

MAX_BYTES = 200 * 10**9  # of a whole export, unpacked
MAX_MEMBERS = 1_000_000
MAX_NESTING = 4  # archives in archives; a .tar.gz is two
MAX_EXPANSION = 500  # unpacked size over packed size ...
EXPANSION_FREE_BYTES = 10**9  # ... once an export is larger than this
MAX_WHOLE_FILE_BYTES = 10**9  # of a file that has to be in memory all at once
MAX_HEADER_BYTES = 4 * 10**6
MAX_CHANNELS = 2048
MAX_SAMPLES = 2**32  # of one channel
MAX_VALUES = 5 * 10**10  # channels x samples of one recording
MAX_GAP_VALUES = 2 * 10**9  # of those, the ones that no file holds
MAX_ANNOTATIONS = 5_000_000
MIN_RATE_HZ = 1e-4
MAX_RATE_HZ = 1e6


def check(count: float, limit: int, what: str, *, file: NamedFile | None = None, place: str = "") -> None:
    """Refuse a count that is negative or past its limit. `what` is a plural noun, such as "channels"."""
    if count < 0:
        raise ReadError(f"it claims a negative number of {what}.", file=file, place=place)
    if not count <= limit:
        raise ReadError(f"it has or claims more than {limit:,} {what}, which is the limit.", file=file, place=place)


def check_recording(channels: int, samples: int, fs: float, *, file: NamedFile | None = None) -> None:
    """Refuse a header that claims an absurd size or rate."""
    check(channels, MAX_CHANNELS, "channels", file=file)
    check(samples, MAX_SAMPLES, "samples a channel", file=file)
    check(channels * samples, MAX_VALUES, "samples", file=file)
    if not MIN_RATE_HZ <= fs <= MAX_RATE_HZ:
        raise ReadError(f"the sampling rate must lie between {MIN_RATE_HZ:g} and {MAX_RATE_HZ:,.0f} Hz.", file=file)
