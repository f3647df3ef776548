import inspect
import re

import bridge
from r_compat.coming_from_r import PAGE, equivalents, exports, page


def test_page_lists_every_export_and_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "python -m r_compat.coming_from_r"


def test_every_call_on_the_page_exists_with_its_options():
    for call in equivalents().values():
        for path, arguments in re.findall(r"\bbridge\.([\w.]*\w)(?:\(([^()`]*)\))?", call):
            found = bridge
            for name in path.split("."):
                found = getattr(found, name)
            options = set(re.findall(r"(\w+)=(?!=)", re.sub(r'"[^"]*"', "", arguments)))
            if options:
                known = inspect.signature(found).parameters
                open_ended = any(each.kind is each.VAR_KEYWORD for each in known.values())
                assert open_ended or options <= set(known), call


def test_recorded_exports_are_those_of_the_installed_packages(rscript):
    for package, recorded in exports().items():
        code = f'cat(packageDescription("{package}")$Version, getNamespaceExports("{package}"))'
        version, *names = rscript(code, packages=[package]).split()
        if version == recorded["version"]:
            assert {name for name in names if name[0] != "."} == set(recorded["exports"])
