import itertools
import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arraysmith.geometries.errors import InputError
from arraysmith.pipeline.results.history import changes
from arraysmith.pipeline.results.publish import folder_name, publishing, refuse_unusable

OLD = dict.fromkeys(["summary.json", "cuts.csv", "array.s5p", "figures/old.png"], "old")
NEW = dict.fromkeys(["summary.json", "cuts.csv", "active.csv", "figures/new.png"], "new")
FOREIGN = dict.fromkeys(["notes.txt", "figures/mine.png"], "mine")


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def publish(folder, files):
    with publishing(folder) as staging:
        write(staging, files)


def content(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".arraysmith" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", OLD)
    write(tmp_path / "out", FOREIGN)
    return tmp_path / "out"


def before_each_move(monkeypatch, action):
    for owner, name in ((Path, "unlink"), (shutil, "move"), (Path, "replace")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, real=real, **more: (action(args[0]), real(*args, **more))[1])


def test_new_results_replace_the_old_and_spare_the_rest(out):
    publish(out, NEW)
    assert content(out) == NEW | FOREIGN


def test_a_kill_at_any_moment_leaves_one_run_that_the_next_replaces(out, tmp_path, monkeypatch):
    moments = []
    with monkeypatch.context() as patch:
        before_each_move(patch, lambda path: moments.append(shutil.copytree(out, tmp_path / str(len(moments)))))
        publish(out, NEW)
    assert len(moments) >= len(OLD) + len(NEW)
    for moment in moments:
        ours = dict(content(moment).items() - FOREIGN.items())
        assert len(set(ours.values())) <= 1
        assert "summary.json" not in ours or ours in (OLD, NEW)
        refuse_unusable(moment)
        publish(moment, {"summary.json": "next"})
        assert content(moment) == {"summary.json": "next"} | FOREIGN


@pytest.mark.parametrize("move", range(len(OLD) + len(NEW) + 2))
def test_ctrl_c_at_any_moment_leaves_a_whole_run(move, out, monkeypatch):
    moves = itertools.count()

    def interrupt(path):
        if next(moves) == move:
            raise KeyboardInterrupt

    before_each_move(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        publish(out, NEW)
    assert content(out) in (OLD | FOREIGN, NEW | FOREIGN)


def test_a_result_that_was_edited_is_kept_aside(out):
    write(out, {"cuts.csv": "edited", "array.s5p": "edited too", "figures/new.png": "mine"})
    publish(out, NEW)
    kept = {"cuts.kept-1.csv": "edited", "array.kept-1.s5p": "edited too", "figures/new.kept-1.png": "mine"}
    assert content(out) == NEW | FOREIGN | kept


def test_a_users_file_with_a_results_name_is_refused_at_the_start(tmp_path):
    write(tmp_path, {"positions.csv": "the study's input"})
    with pytest.raises(InputError, match=r"positions\.csv.*--out"):
        refuse_unusable(tmp_path)
    with pytest.raises(InputError, match="not a folder"):
        refuse_unusable(tmp_path / "positions.csv" / "out")


def test_a_record_that_points_outside_the_folder_is_ignored(out, tmp_path):
    write(tmp_path, {"outside": "old"})
    record = json.loads((out / ".arraysmith/files.json").read_text())
    record["files"] += [[name, record["files"][0][1]] for name in ("../outside", str(tmp_path / "outside"), ".")]
    (out / ".arraysmith/files.json").write_text(json.dumps(record))
    publish(out, NEW)
    assert (tmp_path / "outside").read_text() == "old"
    assert content(out) == NEW | FOREIGN


@given(
    st.text("a.-_ /\\$`'\"<>{}%&;|\n\0é𝔘", min_size=1, max_size=200) | st.sampled_from(["..", "../x", "-rf", "𝔘" * 200])
)
def test_any_name_makes_one_harmless_folder(name):
    safe = folder_name(name)
    assert Path(safe).parts == (safe,)
    assert safe[0] not in ".-"
    assert len(os.fsencode(safe)) < 255
    assert not set(safe) & set("/\\$`'\"<>{}%&;| \n")


def test_changes_name_the_keys_and_figures_that_moved():
    def summary(count, levels, seconds, passed):
        return {
            "study_as_written": {"array": {"count": count}},
            "verification": [{"scan_theta_deg": scan, "sidelobe_level_db": level} for scan, level in levels.items()],
            "checks": [{"subject": "element", "name": "decay", "passed": passed}],
            "stages": [{"seconds": seconds}],
        }

    before = summary(9, {0.0: -13.0, 30.0: -12.0}, 5.0, True)
    assert changes(before, summary(9, {30.0: -12.0, 0.0: -13.0000001}, 9.0, True)) == []
    assert changes(before, summary(11, {30.0: -14.5, 0.0: -13.0}, 5.0, False)) == [
        "study.array.count: 9 -> 11",
        'check.element: decay: none -> "failed"',
        "verification[scan_theta_deg=30].sidelobe_level_db: -12 -> -14.5 (-2.5)",
    ]
