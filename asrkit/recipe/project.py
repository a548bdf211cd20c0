"""The files that ship beside the code: `run.sh`, `recipes/`, `conf/` and `local/`."""

import shlex
import sys
from pathlib import Path
from types import ModuleType

from asrkit.base import local_modules
from asrkit.base.errors import AsrkitError
from asrkit.base.storage import atomic
from asrkit.corpus.settings import CorpusSettings

PARTS = ("run.sh", "recipes", "conf", "local")


def project_root() -> Path:
    """Inside the package when it was installed from a wheel; beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "project" if (package / "project").is_dir() else package.parent


def find_recipe(name: str) -> Path:
    """A file, or a name in `recipes/` here or among those that ship."""
    folders = [Path("recipes"), project_root() / "recipes"]
    for path in [Path(name), *(folder / f"{name}.yaml" for folder in folders)]:
        if path.is_file():
            return path.absolute()
    known = sorted({path.stem for folder in folders for path in folder.glob("*.yaml")})
    raise AsrkitError(f"There is no recipe {name}; name a YAML file or one of {', '.join(known)}.")


def local_folders(recipe: Path) -> list[Path]:
    """Where a recipe's `local/` may lie, nearest first. The last is the one that ships."""
    return [folder / "local" for folder in (recipe.parent, recipe.parent.parent, project_root())]


def load_reader(settings: CorpusSettings, recipe: Path) -> ModuleType:
    """A corpus's file in the `local/` that belongs to the recipe, or among those that ship."""
    folders = local_folders(recipe)[::-1]
    files = {path.stem: path for folder in folders for path in sorted(folder.glob("*.py"))}
    if settings.name == "auto":
        if settings.path is None:
            return _import(files["prompts"])
        shipped = map(_import, sorted(folders[0].glob("*.py")))
        known = (each for each in shipped if hasattr(each, "recognises") and each.recognises(settings.path))
        return next(known, None) or _import(files["custom"])
    if settings.name not in files:
        raise AsrkitError(
            f"corpus.name is {settings.name}, but local/ has no such file; use `custom` for your own corpus."
        )
    return _import(files[settings.name])


def _import(path: Path) -> ModuleType:
    return local_modules.load(path.parent.resolve(), path.parent.resolve() / path.name)


def copy_project(target: Path) -> list[Path]:
    """Copy the project files into `target`, refusing to replace any that differ."""
    root = project_root()
    sources = [path for part in PARTS for path in [root / part, *sorted((root / part).rglob("*"))]]
    files = {
        target / p.relative_to(root): p.read_bytes() for p in sources if p.is_file() and "__pycache__" not in p.parts
    }
    python = f"python={shlex.quote(sys.executable)} ".encode()
    files[target / "run.sh"] = files[target / "run.sh"].replace(b"python= ", python)
    for path, content in files.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != content):
            raise AsrkitError(f"{path} exists and differs from asrkit's; move it, or name another folder.")
    for path, content in files.items():
        if not path.exists():
            with atomic(path) as temporary:
                temporary.write_bytes(content)
                temporary.chmod(0o755 if path.suffix == ".sh" else 0o644)
    return list(files)
