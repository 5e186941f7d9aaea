"""metadata.yaml, of any version. It is only trusted to say which files and messages there should be."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from ...errors import InputError
from ..documents import parse_yaml
from ..text import read_text
from .storage import MAX_METADATA_BYTES

NAME = "metadata.yaml"


@dataclass(frozen=True)
class Metadata:
    """A bag's list of storage files, and its count of messages on each topic."""

    files: list[str]
    counts: Counter[str]


def read_metadata(folder: Path) -> Metadata:
    """The metadata of the bag in a folder. Raises `InputError` if it is missing or damaged."""
    path = folder / NAME
    if not path.is_file():
        raise InputError(f"there is no {NAME}")
    document = parse_yaml(read_text(path, MAX_METADATA_BYTES), NAME, aliases=True)
    try:
        about, counts = document["rosbag2_bagfile_information"], Counter[str]()
        for entry in about["topics_with_message_count"]:
            counts[entry["topic_metadata"]["name"].strip()] += int(entry["message_count"])
        # Old versions put the folder's name in front. A name never leads out of the folder.
        return Metadata([PureWindowsPath(name).name for name in about["relative_file_paths"]], counts)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{NAME} is damaged") from None
