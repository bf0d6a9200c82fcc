"""Puts a study's models into a dbt project, beside the user's own and those of other studies."""

import json
import re
from collections.abc import Collection
from pathlib import Path

from atrisk.compiler.compile import Compiled
from atrisk.compiler.export.dbt import dbt_models
from atrisk.errors import StudyError, log
from atrisk.study import output_folder
from atrisk.study.install import is_stable

_PROJECT = """name: atrisk_study
version: "1.0.0"
config-version: 2
profile: atrisk
"""
# At most 12 characters: with a step's name and dbt's suffix added, a table's name must stay within
# PostgreSQL's 63 bytes.
_NAME = "[a-z][a-z0-9_]{0,11}"


def write_models(
    compiled: Compiled,
    dialect: str,
    project: Path,
    name: str,
    study: str | None,
    inputs: Collection[Path],
) -> None:
    """Write the models to `project/models/NAME`.

    `study` is the end of the study file's path, if there is a file. It is recorded, so that
    replacing another study's models gives a warning.
    """
    if not re.fullmatch(_NAME, name):
        raise StudyError(
            f"{name!r} cannot name dbt models: use up to 12 small letters, digits and underscores"
        )
    folder = project / "models" / name
    wanted = [step for step in compiled.plan.steps if is_stable(step)]
    files = dbt_models(compiled, dialect, name, project, wanted)
    for other in sorted((project / "models").rglob("*.sql")):
        if other.name in files and other.parent != folder:
            raise StudyError(f"the project already has the model {other}. Choose another --name")
    earlier = _study_in(folder)
    files[output_folder.MANIFEST] = json.dumps({"study": study, "outputs": sorted(files)}).encode()
    output_folder.publish(folder, files, inputs)
    if earlier and earlier != study:
        log.warning(
            "These models replace those of %s. To keep two studies, give each its own --name.",
            earlier,
        )
    if not (settings := project / "dbt_project.yml").exists():
        settings.write_text(_PROJECT, encoding="utf-8")


def _study_in(folder: Path) -> object:
    try:
        return json.loads((folder / output_folder.MANIFEST).read_bytes())["study"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
