"""The reference pages name exactly what the product has."""

import inspect
import re
import runpy
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel

from arraysmith import api
from arraysmith.cli.main import exit_status
from arraysmith.pipeline.formats.markdown import read_place
from arraysmith.pipeline.study.keys import key_tables
from arraysmith.pipeline.study.tables.kinds import array_kinds, element_kinds
from arraysmith.pipeline.study.tables.study import Study

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [*DOCS.glob("*.md"), ROOT / "README.md"]
MOST_WORDS = 14_000


def sections(page):
    """Return the text under each heading, with the heading stripped of its marks."""
    parts = re.split(r"^#+ (.*)\n", (DOCS / page).read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[`\[\]]", "", heading): text for heading, text in zip(parts[1::2], parts[2::2], strict=True)}


def first_column(text):
    return [name for row in re.findall(r"^\| (.*?) \|", text, re.MULTILINE) for name in re.findall("`(.*?)`", row)]


def within(annotation):
    yield annotation
    for part in get_args(annotation):
        yield from within(part)


def tables(headings, path, model):
    """Yield the sections that describe a table, and its fields; then the same for each table inside it."""
    fields = {name: field for name, field in model.model_fields.items() if not field.exclude}
    yield pytest.param(headings, fields, id=headings[0])
    for name, field in fields.items():
        if model is Study and name in ("element", "array"):
            for kind, member in (element_kinds if name == "element" else array_kinds)().items():
                yield from tables([f"{name.title()} {kind}", name], f"{name}.", member)
            continue
        for inner in within(field.annotation):
            if get_origin(inner) is None and isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from tables([path + name], f"{path}{name}.", inner)


@pytest.mark.parametrize(("headings", "fields"), list(tables(["Top level"], "", Study)))
def test_the_study_page_has_a_row_for_each_key_and_names_each_choice(headings, fields):
    page = sections("study.md")
    text = "".join(page[heading] for heading in headings)
    own_tables = set(page) if headings == ["Top level"] else set()
    assert set(fields) - set(first_column(text)) - own_tables == set()
    assert set(first_column(page[headings[0]])) <= set(fields)
    parts = [part for field in fields.values() for part in within(field.annotation) if get_origin(part) is Literal]
    assert [
        word for part in parts for word in get_args(part) if isinstance(word, str) and f"`{word}`" not in text
    ] == []


def written(name, member):
    """Return a function as the page writes it: with its defaults, and without types."""
    if not inspect.isfunction(member):
        return name
    signature = inspect.signature(member)
    bare = [part.replace(annotation=part.empty) for part in signature.parameters.values() if part.name != "self"]
    return name + str(inspect.Signature(bare))


def test_the_python_page_lists_the_whole_interface_with_its_true_signatures():
    members = {name: getattr(api, name) for name in api.__all__}
    members |= {name: member for name, member in vars(api.Result).items() if not name.startswith("_")}
    listed = first_column((DOCS / "python.md").read_text(encoding="utf-8"))
    assert sorted(listed) == sorted(written(*item) for item in members.items())


def test_every_link_in_the_manual_leads_to_a_page_and_a_heading():
    broken = []
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            headings = sections(target) if anchor and target.exists() else ()
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def sources(*folders):
    return "".join(path.read_text(encoding="utf-8") for folder in folders for path in (ROOT / folder).rglob("*.py"))


def test_every_page_is_linked_from_the_readme_and_the_source_names_no_other():
    pages = {page.name for page in DOCS.glob("*.md")}
    assert set(re.findall(r"docs/([\w-]+\.md)", (ROOT / "README.md").read_text(encoding="utf-8"))) == pages
    named = sources("api", "cli", "flows", "pipeline", "solver", "geometries", "benchmarks", "scripts")
    assert set(re.findall(r"docs/([\w-]+\.md)", named)) <= pages


def prose_words(page):
    """Count what stands outside code blocks and outside the places that a command writes. Table rules are no words."""
    text = re.sub(r"```.*?```|<!-- (?!end).*?<!-- end -->", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return sum(any(map(str.isalnum, word)) for word in text.split())


def test_the_manual_is_short():
    words = {page.name: prose_words(page) for page in PAGES}
    assert sum(words.values()) < MOST_WORDS, words


def test_the_written_reference_is_current():
    for (page, mark), lines in runpy.run_path(str(ROOT / "scripts/write_reference.py"))["places"]().items():
        assert read_place(page, mark) == "\n".join(lines).strip(), "run scripts/write_reference.py"


def test_every_study_key_has_a_docstring_under_its_field():
    assert [(table.path, key.name) for table in key_tables(Study) for key in table.keys if not key.meaning] == []


def test_the_keys_command_and_a_missing_key_say_what_a_key_means(capsys):
    assert (exit_status(["keys", "helix"]), exit_status(["keys", "helics"])) == (0, 2)
    printed = capsys.readouterr()
    assert re.search(r"port_impedance +50 ohm +The generator's resistance", printed.out)
    assert "did you mean helix" in printed.err
    with pytest.raises(api.InputError, match=r"feed_height: missing.*feed wire"):
        api.plan("helix-element", settings={"element.feed_height": None})


def test_the_methods_page_names_every_trust_check():
    names = set(re.findall(r'Check(?:\.at_\w+\)?)?\(\s*"(\w+)"', sources("pipeline", "solver")))
    assert "signal_decay" in names
    of_doctor = {"dipole_directivity", "dipole_impedance"}
    assert names - of_doctor - set(first_column(sections("methods.md")["Trust checks"])) == set()


def test_each_benchmark_has_a_place_and_what_it_prints_is_written_there(tmp_path):
    names = re.search(r"all=\((.*)\)", (ROOT / "scripts/benchmark").read_text())[1].split()
    assert all(read_place(DOCS / "benchmarks.md", f"benchmark {name}") for name in names)
    script, page = tmp_path / "slow.py", tmp_path / "page.md"
    script.write_text("print('| 2 s |'); print('a note'); raise SystemExit(1)")
    page.write_text("before <!-- benchmark slow --> old <!-- end --> after")
    assert runpy.run_path(str(ROOT / "benchmarks/record.py"))["record"](script, page) == 1
    assert re.fullmatch(r"before [^|]*\| 2 s \|\n\n- a note\n\n.*It failed.* after", page.read_text(), re.DOTALL)
