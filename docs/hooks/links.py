"""A MkDocs hook that makes links out of docs/ work on the site, as they do in a clone.

The README becomes the first page, and the specifications in schemas/ join the site. A link to any
other file of the project becomes its path. A link to nothing is left for MkDocs to refuse.
"""

import os
import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
_LINK = re.compile(r"\[([^\]]+)\]\((?!\w+:)([^)#\s]+)(#[^)]*)?\)")


def on_files(files: Files, config: Any) -> Files:
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for path in (ROOT / "schemas").iterdir():
        if path.suffix in {".md", ".json"}:
            files.append(File.generated(config, f"schemas/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, files: Files, **_: Any) -> str:
    on_site = {Path(file.abs_src_path).resolve(): file for file in files if file.abs_src_path}
    folder = Path(page.file.abs_src_path).parent

    def mended(link: re.Match[str]) -> str:
        text, target = link[1], (folder / link[2]).resolve()
        if not target.exists():
            return link[0]
        if target in on_site and on_site[target].inclusion.is_included():
            here = posixpath.dirname(page.file.src_uri) or "."
            return f"[{text}]({posixpath.relpath(on_site[target].src_uri, here)}{link[3] or ''})"
        path = Path(os.path.relpath(target, ROOT)).as_posix()
        return f"`{path}`" if text.strip("`/") in path else f"{text} (`{path}`)"

    return _LINK.sub(mended, markdown)
