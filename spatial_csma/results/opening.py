"""Opens the folder of a stored run."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from air_interface.errors import InputError
from spatial_csma.results.migration import migrated_run
from spatial_csma.results.result import SUMMARY_FILE, Result, ResultAir
from spatial_csma.scenario.loading import choose_air
from spatial_csma.scenario.schema import FORMAT_VERSION


def open_result(airs: Sequence[ResultAir], path: str | os.PathLike[str]) -> Result:
    file = Path(path) / SUMMARY_FILE
    try:
        summary = json.loads(file.read_text(encoding="utf-8-sig"))
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(f"{file} needs a newer spatial-csma")
        result = migrated_run(Result(Path(path).absolute(), summary, choose_air(airs, summary)))
        if result.figures.status == "running":
            result = replace(result, summary=result.air.results.bring_up_to_date(result).to_dict())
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
