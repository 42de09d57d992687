"""`spatial_csma.load_result`"""

import json
import os
from pathlib import Path

from air_interface.errors import InputError
from spatial_csma.airs import air_of
from spatial_csma.results.migration import migrated_run
from spatial_csma.results.result import SUMMARY_FILE, Result
from spatial_csma.scenario.schema import FORMAT_VERSION


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a run's folder, even while the run goes on or after it was killed."""
    file = Path(path) / SUMMARY_FILE
    try:
        summary = json.loads(file.read_text(encoding="utf-8-sig"))
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(f"{file} needs a newer spatial-csma")
        result = migrated_run(Result(Path(path).absolute(), summary))
        if summary["status"] == "running":
            air_of(summary).bring_up_to_date(result.path, result.summary)
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{path} holds no result ({error.filename}: {error.strerror}); "
            "name the folder of a single run"
        ) from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or not a run's folder: {error!r}") from None
    return result
