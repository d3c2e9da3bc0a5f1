"""Finding the three files behind the paper's problems: in a folder, in the cache, or by download."""

import os
from pathlib import Path

import platformdirs

from userfiles.errors import InputError

ADDRESS = (
    "https://raw.githubusercontent.com/thtran97/orienteering-cpp/80d06d19183bb67b8c7c28a3d847a99ab9d4fc75/data/op/"
)

SHA256 = {
    "Tsiligirides_1/tsiligirides_problem_1_budget_85.txt": (
        "bbbd215b9f3f11bab03ced042b4b0e2e02ae1e714ef1939c7e50245ee5ab9f3f"
    ),
    "Tsiligirides_2/tsiligirides_problem_2_budget_45.txt": (
        "6f5d8603dc254c061dd82e4d08a7fc995caf9fa38033be032f5326f141afecbc"
    ),
    "Tsiligirides_3/tsiligirides_problem_3_budget_110.txt": (
        "a20131a7a0aea50921bf77bdf64147e9b103db9ea04f4f9e20e3532ad1843a26"
    ),
}


def cache_folder() -> Path:
    return Path(os.environ.get("DOE_CACHE") or platformdirs.user_cache_dir("dpso-doe"))


def source_files(data: str | os.PathLike[str] | None = None) -> list[Path]:
    """The files of sets 1 to 3. `DOE_DATA` stands in for `data`, and `DOE_DATA_URL` for `ADDRESS`."""
    data = data or os.environ.get("DOE_DATA")
    if data and not Path(data).is_dir():
        raise InputError(f"The data folder {data} does not exist. Correct --data or DOE_DATA.")
    folders = [Path(data), cache_folder()] if data else [cache_folder()]
    return [_find(remote, folders) or _download(remote) for remote in SHA256]


def _find(remote: str, folders: list[Path]) -> Path | None:
    return next((path for folder in folders for path in sorted(folder.rglob(Path(remote).name))), None)


def _download(remote: str) -> Path:
    import pooch

    address = (os.environ.get("DOE_DATA_URL") or ADDRESS).rstrip("/") + "/"
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        return Path(
            pooch.retrieve(
                address + remote,
                known_hash=SHA256[remote],
                fname=Path(remote).name,
                path=cache_folder(),
                downloader=pooch.HTTPDownloader(timeout=4),
            )
        )
    except (OSError, ValueError) as error:
        reason = "its checksum is wrong" if "SHA256" in str(error) else type(error).__name__
        raise InputError(
            f"The paper's problems need three files, and {Path(remote).name} could not be downloaded "
            f"({reason}). Put these in {cache_folder()}, or in any folder that you pass as --data:\n"
            + "".join(f"  {address}{name}\n" for name in SHA256)
            + "`doe run demo` needs no files."
        ) from None
    finally:
        logger.disabled = was_disabled
