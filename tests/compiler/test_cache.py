"""The compile cache, on libraries of one line."""

import ctypes
import errno
import multiprocessing
import os
import shutil
import signal
import stat
import sys
import tempfile

import pytest

from heartlung.compiler.codegen import cache
from heartlung.compiler.codegen import toolchain as compilers

pytestmark = [
    pytest.mark.skipif(not shutil.which("cc") or sys.platform == "win32", reason="needs cc and fork"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HEARTLUNG_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def built(answer=42):
    source = f"int answer(void) {{ return {answer}; }}"
    return cache.libraries(cache.Recipe(source, lambda: (source, "-O0")))[0]


def answer_of(path):
    return ctypes.CDLL(str(path)).answer()


def in_processes(*works):
    """The exit status of each, run side by side."""
    processes = [multiprocessing.get_context("fork").Process(target=work) for work in works]
    for process in processes:
        process.start()
    for process in processes:
        process.join(120)
    return [process.exitcode for process in processes]


def test_entries_are_found_by_content_and_need_no_compiler(monkeypatch):
    paths = built(1), built(2)
    monkeypatch.setattr(compilers, "_compilers", list)
    assert (built(1), built(2)) == paths
    assert [answer_of(path) for path in paths] == [1, 2]
    with pytest.raises(compilers.CannotCompile, match="no C compiler"):
        built(3)


@pytest.mark.parametrize(
    ("CC", "reason"),
    [
        ("cc --no-such-option", "--no-such-option failed"),
        ("no-such-cc", "at CC=no-such-cc"),
        ("'cc", "CC cannot be read"),
    ],
)
def test_where_there_is_a_compiler_the_cure_is_not_to_install_one(monkeypatch, CC, reason):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    monkeypatch.setenv("CC", CC)
    with pytest.raises(compilers.CannotCompile, match=reason) as failure:
        built(4)
    assert failure.value.cure.startswith("Correct CC or unset it")
    monkeypatch.delenv("CC")
    assert answer_of(built(4)) == 4


def test_the_cache_is_private_whatever_the_umask(folder):
    old = os.umask(0)
    try:
        path = built()
    finally:
        os.umask(old)
    assert [stat.S_IMODE(each.stat().st_mode) for each in (folder, path)] == [0o700, 0o600]


@pytest.mark.skipif(sys.platform != "linux", reason="the folder differs between systems")
def test_the_default_is_the_users_own_cache_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("HEARTLUNG_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert built().parent == tmp_path / "heartlung"


@pytest.mark.parametrize("how", ["open to all", "another's"])
def test_a_folder_that_others_could_write_to_is_not_read(folder, how, monkeypatch, caplog):
    planted = built()
    if how == "open to all":
        folder.chmod(0o777)
    else:
        monkeypatch.setattr(os, "getuid", lambda: planted.stat().st_uid + 1)
    paths = built(), built()
    assert all(path.parent != folder and answer_of(path) == 42 for path in paths)
    assert caplog.text.count("another user could write to it") == 1


def test_two_processes_may_build_one_entry_at_once(folder):
    together = multiprocessing.get_context("fork").Barrier(2)

    def work():
        for answer in range(4):
            together.wait(60)
            assert answer_of(built(answer)) == answer

    assert in_processes(work, work) == [0, 0]
    assert len({path.name.partition("-")[0] for path in folder.iterdir()}) == 4
    assert not list(folder.glob("*.part"))


def test_a_kill_while_writing_leaves_nothing_that_is_loaded(folder):
    def work():
        def die(partial, _):
            os.truncate(partial, 100)
            os.kill(os.getpid(), signal.SIGKILL)

        os.replace = die
        built()

    assert in_processes(work) == [-signal.SIGKILL]
    (remains,) = folder.glob("*.part")
    os.utime(remains, (0, 0))
    assert answer_of(path := built()) == 42
    assert list(folder.iterdir()) == [path]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-1] + b"?"])
def test_a_damaged_entry_is_built_again(damage):
    path = built()
    path.write_bytes(damage(path.read_bytes()))
    assert answer_of(built()) == 42


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS], ids=["full", "read-only"])
def test_a_disk_that_cannot_be_written_is_still_read(folder, code, monkeypatch, caplog):
    kept, make = built(1), tempfile.mkstemp

    def refusing(dir, **options):
        if dir == folder:
            raise OSError(code, os.strerror(code))
        return make(dir=dir, **options)

    monkeypatch.setattr(tempfile, "mkstemp", refusing)
    assert built(1) == kept
    assert answer_of(built(2)) == 2
    assert os.strerror(code) in caplog.text


def test_a_folder_that_cannot_be_made_is_done_without(folder, caplog):
    folder.write_text("a file is in the way")
    assert answer_of(built()) == 42
    assert "cannot be made" in caplog.text


def test_a_full_cache_drops_what_has_gone_longest_unused_and_nothing_else(folder, monkeypatch):
    used, unused = built(1), built(2)
    (foreign := folder / "notes.so").write_bytes(bytes(100_000))
    for age, path in enumerate((foreign, used, unused)):
        os.utime(path, (age, age))
    built(1)
    monkeypatch.setattr(cache, "MOST_BYTES", 2.5 * used.stat().st_size)
    newest = built(3)
    assert set(folder.iterdir()) == {foreign, used, newest}


def test_ziglang_stands_in_for_a_missing_compiler(monkeypatch, tmp_path):
    pytest.importorskip("ziglang")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    assert answer_of(built()) == 42


@pytest.mark.parametrize("cores", [1, 2, 8])
def test_pieces_that_are_compiled_apart_make_one_library(cores, monkeypatch):
    monkeypatch.setattr(compilers, "cores", lambda: cores)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    pieces = [f"int answer{at}(void) {{ return twice({at}); }}" for at in range(3)]
    source = compilers.BREAK.join(["static int twice(int x) { return 2 * x; }", *pieces])
    library = ctypes.CDLL(str(*cache.libraries(cache.Recipe(source, lambda: (source, "-O0")))))
    assert [library[f"answer{at}"]() for at in range(3)] == [0, 2, 4]
    with pytest.raises(compilers.CannotCompile, match="no such piece"):
        cache.libraries(
            cache.Recipe("faulty", lambda: (f"{source}{compilers.BREAK}#error no such piece", "-O0"))
        )


def test_a_compiler_that_fails_is_quoted(monkeypatch):
    monkeypatch.setenv("CC", "sh -c 'echo no licence >&2; exit 1'")
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(compilers.CannotCompile, match="failed: no licence"):
        built()


@pytest.mark.parametrize("spelt", [".", "~"])
def test_the_folder_may_be_given_from_here_or_from_home(spelt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("HEARTLUNG_CACHE", spelt)
    assert (built().parent, answer_of(built())) == (tmp_path, 42)
