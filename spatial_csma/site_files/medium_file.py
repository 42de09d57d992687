"""`channel.medium`: the radio medium in another simulator's file."""

from pathlib import Path

from air_interface.errors import InputError
from channel_emulator.site.medium import Connection
from spatial_csma.site_files import formats, text_files, unpacking
from spatial_csma.site_files.tables.source import Source


def read_medium(path: str, notes: list[str], scale: float = 1) -> list[Connection] | None:
    """None if the file has none. `scale` is the metres in its unit of length."""
    with text_files.reading(path):
        data = text_files.read_bytes(Path(path), text_files.MAX_SITE_BYTES)
        source = Source(unpacking.unpacked(data, path, text_files.MAX_SITE_BYTES), path, [])
        reader = next((each for each in formats.MEDIA if each.recognises(source)), None)
        try:
            medium = reader.read(source, scale) if reader else None
        except NotImplementedError as error:
            raise InputError(
                f"{path} has {error}, which is not modelled here; to replace it, set "
                "channel.path_loss_exponent or channel.measurements"
            ) from None
        except ValueError as error:
            raise InputError(f"{path}: {str(error).removeprefix(path + ' ')}") from None
    notes += [note for note in source.notes if note not in notes]
    return medium
