import errno
import os
from pathlib import Path

import pytest

from mulog_core.errors import Cancelled, OutputError
from mulog_core.pipeline.output.publish import STYLE_SIGNATURE
from mulog_core.pipeline.output.staging import staged, staged_path


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in folder.rglob("*")}


def write(folder, **files):
    for name, text in files.items():
        (folder / name).write_text(text)


def publish(outputs, then=lambda: None):
    with staged(outputs):
        for output in outputs:
            staged_path(output).write_text("new")
        then()


def test_nothing_has_its_name_until_all_are_whole(tmp_path):
    outputs, seen = [tmp_path / "a.tif", tmp_path / "b.tif"], []
    publish(outputs, lambda: seen.extend(output.exists() for output in outputs))
    assert seen == [False, False]
    assert contents(tmp_path) == {"a.tif": "new", "b.tif": "new"}


@pytest.mark.parametrize(
    ("raised", "reported"),
    [(Cancelled(), Cancelled), (KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), OutputError)],
)
def test_failure_leaves_the_earlier_output_and_its_sidecars(tmp_path, raised, reported):
    earlier = {"a.tif": "old", "a.tif.ovr": "old"}
    write(tmp_path, **earlier)

    def fail():
        raise raised

    with pytest.raises(reported):
        publish([tmp_path / "a.tif", tmp_path / "b.tif"], fail)
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("hard_links", [True, False])
def test_output_held_by_another_program_undoes_those_already_moved(tmp_path, monkeypatch, hard_links):
    earlier = {"a.tif": "old", "a.tif.aux.xml": "old", "c.tif": "old"}
    write(tmp_path, **earlier)
    replace = Path.replace

    def refuse(*_):
        raise PermissionError(errno.EACCES, "in use")

    def refuse_last(source, target):
        return (refuse if tmp_path / "c.tif" in (source, target) else replace)(source, target)

    monkeypatch.setattr(Path, "replace", refuse_last)
    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(OutputError, match=r"c\.tif: in use\. The finished result is kept as .*a\.new\.tif, "):
        publish([tmp_path / name for name in ("a.tif", "b.tif", "c.tif")])
    assert contents(tmp_path) == {**earlier, "a.new.tif": "new", "b.new.tif": "new", "c.new.tif": "new"}


def test_sidecars_of_a_replaced_output_are_set_aside_and_never_deleted(tmp_path):
    mine = dict.fromkeys(["a.qml", "a.tfw", "a.txt"], "mine")
    for text in ("first", "second", "first"):
        write(tmp_path, **dict.fromkeys(["a.tif", "a.tif.ovr", "a.tif.msk"], text), **mine)
        publish([tmp_path / "a.tif"])
    aside = {"a.tif.ovr": "first", "a.tif2.ovr": "second", "a.tif.msk": "first", "a.tif2.msk": "second"}
    aside = {f"a.tif.old/{name}": text for name, text in aside.items()}
    assert contents(tmp_path) == {"a.tif": "new", "a.tif.old": False, **aside, **mine}


def test_our_own_style_goes_with_the_output_it_was_made_for(tmp_path):
    write(tmp_path, **{"a.tif": "old", "a.qml": STYLE_SIGNATURE})
    publish([tmp_path / "a.tif"])
    assert contents(tmp_path) == {"a.tif": "new"}


def test_style_of_another_file_with_the_same_stem_stays(tmp_path):
    write(tmp_path, **{"a.qml": "of a.img"})
    publish([tmp_path / "a.tif"])
    assert (tmp_path / "a.qml").exists()


def test_other_files_in_an_output_folder_stay(tmp_path):
    folder = tmp_path / "C2"
    folder.mkdir()
    write(folder, **{"C11.bin": "old", "C11.hdr": "old", "notes.txt": "mine"})
    with staged([folder]):
        staged_path(folder).mkdir()
        write(staged_path(folder), **{"C11.bin": "new", "C11.bin.hdr": "new"})
    assert contents(folder) == {
        "C11.bin": "new",
        "C11.bin.hdr": "new",
        "notes.txt": "mine",
        "sidecars.old": False,
        "sidecars.old/C11.hdr": "old",
    }


def test_output_that_is_a_link_is_written_through_it(tmp_path):
    (tmp_path / "link.tif").symlink_to(tmp_path / "real.tif")
    publish([tmp_path / "link.tif"])
    assert (tmp_path / "link.tif").is_symlink()
    assert (tmp_path / "real.tif").read_text() == "new"


def test_second_run_on_the_same_output_is_refused_and_harms_nothing(tmp_path):
    def second_run():
        with pytest.raises(OutputError, match="Another run"):
            publish([tmp_path / "a.tif"])

    publish([tmp_path / "a.tif"], second_run)
    assert contents(tmp_path) == {"a.tif": "new"}
